-- The webhooks that are still to be sent. `finish` adds them.

-- Each is put off rather than removed, so that it comes up again if the caller dies.
function steps.take(a)
  local due = {}
  for i, id in ipairs(redis.call('ZRANGEBYSCORE', key('deliveries'), '-inf', now, 'LIMIT', 0, a.most)) do
    redis.call('ZADD', key('deliveries'), now + a.patience, id)
    due[i] = {
      job = cjson.decode(redis.call('HGET', key('delivery', id), 'job')),
      tries = redis.call('HINCRBY', key('delivery', id), 'tries', 1),
    }
  end
  return {due = due}
end

function steps.put_off(a)
  redis.call('ZADD', key('deliveries'), 'XX', now + a.pause, a.id)
end

function steps.close(a)
  redis.call('ZREM', key('deliveries'), a.id)
  redis.call('DEL', key('delivery', a.id))
end
