-- What every API and worker does in the background.

local BATCH = 200

local function due(name, time)
  return redis.call('ZRANGEBYSCORE', key(name), '-inf', time or now, 'LIMIT', 0, BATCH)
end

local function extend_all(name, time)
  for _, member in ipairs(redis.call('ZRANGEBYSCORE', key(name), '-inf', time)) do
    redis.call('ZADD', key(name), time, member)
  end
end

function steps.reap(a)
  -- A gap between passes means that Redis was down or out of reach. Nobody could renew meanwhile,
  -- so the holders get one lease to show that they are alive.
  if now - (redis.call('GET', key('reaped_at')) or 0) > a.lease / 2 then
    extend_all('leases', now + a.lease)
    extend_all('uploads', now + a.lease)
  end
  redis.call('SET', key('reaped_at'), now)
  local lost = {}
  for _, task in ipairs(due('leases')) do
    -- A part that fails its job takes the leases of the other parts with it.
    if redis.call('ZSCORE', key('leases'), task) then
      local id, name = task:match('^(.-)/(.*)$')
      requeue(id, name, a.fault, a.most_lost)
      lost[#lost + 1] = {job = id, part = name, attempt = get_part(id, name).attempt, status = get(id, 'status')}
    end
  end
  for _, id in ipairs(due('uploads')) do
    redis.call('ZREM', key('uploads'), id)
    tidy_at(id, now)
  end
  redis.call('ZREMRANGEBYSCORE', key('workers'), '-inf', now)
  return {lost = lost, unannounced = redis.call('ZCARD', key('queued')) - redis.call('LLEN', a.messages)}
end

function steps.expire(a)
  local expired = {}
  for _, id in ipairs(due('finished', now - a.retention)) do
    if redis.call('EXISTS', key('holds', id)) == 1 then
      redis.call('ZADD', key('finished'), now, id)
    else
      remove(id)
      expired[#expired + 1] = id
    end
  end
  return {expired = expired}
end

-- Each is put off rather than removed, so that it comes up again if the caller dies.
function steps.take_untidy(a)
  local folders = {}
  for i, id in ipairs(due('untidy')) do
    tidy_at(id, now + a.patience)
    folders[i] = {id = id, job = record(id)}
  end
  return {folders = folders, mark = now + a.patience}
end

function steps.tidied(a)
  if tonumber(redis.call('ZSCORE', key('untidy'), a.id)) == a.mark then
    redis.call('ZREM', key('untidy'), a.id)
  end
end

function steps.survey(a)
  local task, age = redis.call('ZRANGE', key('queued'), 0, 0)[1], 0
  if task then age = now - get_part(task:match('^(.-)/(.*)$')).queued_at end
  return {
    counters = as_table(redis.call('HGETALL', key('stats'))),
    queued = redis.call('ZCARD', key('queued')),
    age = age,
    workers = redis.call('ZRANGEBYSCORE', key('workers'), '(' .. now, '+inf'),
  }
end
