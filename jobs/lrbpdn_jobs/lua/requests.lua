-- What owners ask for. Another owner's job is answered exactly as one that does not exist.

-- As a model. `field` is the part of the request that named it.
local function refusal_to_use(owner, id, field)
  if get(id, 'owner') ~= owner then return {refused = 'missing', id = id, field = field} end
  local kind, status = get(id, 'kind'), get(id, 'status')
  if kind ~= 'entries' then return {refused = 'no_factors', id = id, kind = kind, field = field} end
  if status ~= 'succeeded' then return {refused = 'no_result', id = id, status = status, field = field} end
end

local function queued_jobs(owner) return redis.call('ZCARD', key('list', owner, 'queued')) end

-- The record; for a queued job, with how many will start before it if the owners take plain turns.
local function placed(id)
  local job = record(id)
  if job.status ~= 'queued' then return job end
  local own = redis.call('ZRANK', key('list', job.owner, 'queued'), id)
  local ahead, turns = own, own + 1
  for _, owner in ipairs(redis.call('ZRANGE', key('turns'), 0, -1)) do
    if owner == job.owner then turns = own else ahead = ahead + math.min(queued_jobs(owner), turns) end
  end
  job.position = tostring(ahead)
  return job
end

local function earlier_request(a)
  return a.request_key and redis.call('HGET', key('keys', a.owner), a.request_key)
end

-- With no `max_queued`, the upload is not to become a job.
function steps.begin_upload(a)
  if a.max_queued and queued_jobs(a.owner) >= a.max_queued and not earlier_request(a) then
    return {refused = 'full'}
  end
  redis.call('ZADD', key('uploads'), now + a.patience, a.id)
end

function steps.extend_upload(a)
  redis.call('ZADD', key('uploads'), 'XX', now + a.patience, a.id)
end

function steps.replay(a)
  local earlier = earlier_request(a)
  if not earlier then return end
  if get(earlier, 'fingerprint') ~= a.fingerprint then return {refused = 'key_reused', id = earlier} end
  return {job = placed(earlier)}
end

function steps.create(a)
  local earlier = steps.replay(a)
  if earlier then return earlier end
  for option, needed in pairs(a.needs) do
    local refusal = refusal_to_use(a.owner, needed, option)
    if refusal then return refusal end
  end
  if queued_jobs(a.owner) >= a.max_queued then return {refused = 'full'} end
  local number = redis.call('INCR', key('number'))
  -- An upload that was given up for abandoned may have lost its files.
  if redis.call('ZREM', key('uploads'), a.id) == 0 then return {refused = 'abandoned'} end
  set(a.id, 'format_version', a.format_version, 'id', a.id, 'owner', a.owner, 'number', number,
    'kind', a.kind, 'options', a.options, 'uploads', a.uploads, 'needs', cjson.encode(a.needs),
    'created_at', now)
  if a.webhook then set(a.id, 'webhook', 1) end
  if a.request_key then
    set(a.id, 'request_key', a.request_key, 'fingerprint', a.fingerprint)
    redis.call('HSET', key('keys', a.owner), a.request_key, a.id)
  end
  for _, needed in pairs(a.needs) do redis.call('SADD', key('holds', needed), 'job ' .. a.id) end
  redis.call('ZADD', key('list', a.owner), number, a.id)
  set_status(a.id, 'queued')
  enqueue(a.id, a.first_part)
  join_turns(a.id)
  count('accepted')
  return {job = placed(a.id)}
end

function steps.get(a)
  if get(a.id, 'owner') ~= a.owner then return {refused = 'missing', id = a.id} end
  local reports = a.after and redis.call('LRANGE', key('reports', a.id), a.after, -1)
  return {job = placed(a.id), reports = reports}
end

function steps.list(a)
  local index = a.status and key('list', a.owner, a.status) or key('list', a.owner)
  local jobs = {}
  for i, id in ipairs(redis.call('ZREVRANGEBYSCORE', index, a.below, '-inf', 'LIMIT', 0, a.limit)) do
    jobs[i] = placed(id)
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

local function is_among(tags, id)
  for _, tag in ipairs(tags) do
    if id and (tag == id or tag == '*') then return true end
  end
end

-- With no id, the name is removed, and its history with it.
function steps.point(a)
  local refusal = a.id and refusal_to_use(a.owner, a.id, 'job')
  if refusal then return refusal end
  local before, history = redis.call('HGET', key('names', a.owner), a.name), key('history', a.owner, a.name)
  if not before and not a.id then return {refused = 'no_name', name = a.name} end
  if (a.only_from and not is_among(a.only_from, before)) or is_among(a.not_from, before) then
    return {refused = 'moved', name = a.name, id = before}
  end
  if before == a.id then return end
  if before then redis.call('SREM', key('holds', before), 'model ' .. a.name) end
  if not a.id then
    redis.call('HDEL', key('names', a.owner), a.name)
    redis.call('DEL', history)
    return
  end
  -- A name of the first release has no history, and no time.
  if before and redis.call('EXISTS', history) == 0 then redis.call('LPUSH', history, cjson.encode({job = before})) end
  redis.call('HSET', key('names', a.owner), a.name, a.id)
  redis.call('SADD', key('holds', a.id), 'model ' .. a.name)
  redis.call('LPUSH', history, cjson.encode({job = a.id, at = now}))
  redis.call('LTRIM', history, 0, a.kept - 1)
end

function steps.history(a)
  local id = redis.call('HGET', key('names', a.owner), a.name)
  if not id then return {refused = 'no_name', name = a.name} end
  local moves = redis.call('LRANGE', key('history', a.owner, a.name), 0, -1)
  return {moves = #moves > 0 and moves or {cjson.encode({job = id})}}
end

function steps.named(a)
  return {id = redis.call('HGET', key('names', a.owner), a.name)}
end

function steps.names(a)
  return {names = as_table(redis.call('HGETALL', key('names', a.owner)))}
end
