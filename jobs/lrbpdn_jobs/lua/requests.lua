-- What owners ask for. Another owner's job is answered exactly as one that does not exist.

local function refusal_to_use(owner, id)
  if get(id, 'owner') ~= owner then return {refused = 'missing', id = id} end
  if get(id, 'kind') == 'traces' then return {refused = 'no_factors', id = id} end
  local status = get(id, 'status')
  if status ~= 'succeeded' then return {refused = 'no_result', id = id, status = status} end
end

local function queue_is_full(limit)
  return tonumber(redis.call('HGET', key('stats'), 'jobs:queued') or 0) >= limit
end

local function earlier_request(a)
  return a.request_key and redis.call('HGET', key('keys', a.owner), a.request_key)
end

function steps.begin_upload(a)
  if queue_is_full(a.max_queued) and not earlier_request(a) then return {refused = 'full'} end
  redis.call('ZADD', key('uploads'), now + a.patience, a.id)
end

function steps.extend_upload(a)
  redis.call('ZADD', key('uploads'), 'XX', now + a.patience, a.id)
end

function steps.create(a)
  local earlier = earlier_request(a)
  if earlier then
    if get(earlier, 'fingerprint') ~= a.fingerprint then return {refused = 'key_reused', id = earlier} end
    return {job = record(earlier)}
  end
  for option, needed in pairs(a.needs) do
    local refusal = refusal_to_use(a.owner, needed)
    if refusal then
      refusal.field = option
      return refusal
    end
  end
  if queue_is_full(a.max_queued) then return {refused = 'full'} end
  local number = redis.call('INCR', key('number'))
  -- An upload that was given up for abandoned may have lost its files.
  if redis.call('ZREM', key('uploads'), a.id) == 0 then return {refused = 'abandoned'} end
  set(a.id, 'format_version', a.format_version, 'id', a.id, 'owner', a.owner, 'number', number,
    'kind', a.kind, 'options', a.options, 'uploads', a.uploads, 'needs', cjson.encode(a.needs),
    'created_at', now)
  if a.request_key then
    set(a.id, 'request_key', a.request_key, 'fingerprint', a.fingerprint)
    redis.call('HSET', key('keys', a.owner), a.request_key, a.id)
  end
  for _, needed in pairs(a.needs) do redis.call('SADD', key('holds', needed), 'job ' .. a.id) end
  redis.call('ZADD', key('list', a.owner), number, a.id)
  set_status(a.id, 'queued')
  enqueue(a.id, a.first_part)
  count('accepted')
  return {job = record(a.id)}
end

function steps.get(a)
  if get(a.id, 'owner') ~= a.owner then return {refused = 'missing', id = a.id} end
  local reports = a.after and redis.call('LRANGE', key('reports', a.id), a.after, -1)
  return {job = record(a.id), reports = reports}
end

function steps.list(a)
  local index = a.status and key('list', a.owner, a.status) or key('list', a.owner)
  local jobs = {}
  for i, id in ipairs(redis.call('ZREVRANGEBYSCORE', index, a.below, '-inf', 'LIMIT', 0, a.limit)) do
    jobs[i] = record(id)
  end
  return {jobs = jobs}
end

function steps.cancel(a)
  if get(a.id, 'owner') ~= a.owner then return {refused = 'missing', id = a.id} end
  if not get(a.id, 'finished_at') then finish(a.id, 'canceled') end
  return {job = record(a.id)}
end

function steps.delete(a)
  if get(a.id, 'owner') ~= a.owner then return {refused = 'missing', id = a.id} end
  local holds = redis.call('SRANDMEMBER', key('holds', a.id), 5)
  if #holds > 0 then return {refused = 'held', id = a.id, holds = holds} end
  remove(a.id)
end

function steps.outputs(a)
  local id = a.id or redis.call('HGET', key('names', a.owner), a.name)
  if not id then return {refused = 'no_name', name = a.name} end
  return refusal_to_use(a.owner, id) or {id = id, outputs = get(id, 'outputs')}
end

-- With no id, the name is removed.
function steps.point(a)
  local refusal = a.id and refusal_to_use(a.owner, a.id)
  if refusal then
    refusal.field = 'job'
    return refusal
  end
  local before = redis.call('HGET', key('names', a.owner), a.name)
  if not before and not a.id then return {refused = 'no_name', name = a.name} end
  if before then redis.call('SREM', key('holds', before), 'model ' .. a.name) end
  if a.id then
    redis.call('HSET', key('names', a.owner), a.name, a.id)
    redis.call('SADD', key('holds', a.id), 'model ' .. a.name)
  else
    redis.call('HDEL', key('names', a.owner), a.name)
  end
end

function steps.names(a)
  return {names = as_table(redis.call('HGETALL', key('names', a.owner)))}
end
