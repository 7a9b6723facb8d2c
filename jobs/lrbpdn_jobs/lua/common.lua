-- Put before each of the other files. A call is one step: ARGV[1] names it, ARGV[2] is its arguments
-- as JSON, and it answers in JSON. Redis runs it whole, so every transition sees the present state.
--
-- Keys, all under `lrbpdn:`. A task is `JOB/PART`.
--   job:ID               hash    the record (record.py); `part:NAME` fields hold the parts
--   reports:ID           list    the reports; a report's sequence is its place, from 1
--   holds:ID             set     what keeps the job from being deleted: `job ID` and `model NAME`
--   list:OWNER[:STATUS]  zset    ids by number
--   names:OWNER          hash    model name -> id
--   history:OWNER:NAME   list    `{job, at}` for each job that the name has pointed to, the latest first
--   keys:OWNER           hash    digest of an Idempotency-Key -> id
--   queued               zset    tasks by their job's number
--   turns                zset    owners by when a worker last took a task of theirs
--   leases               zset    running tasks by the end of their lease
--   uploads              zset    ids that are being uploaded, by when they count as abandoned
--   finished             zset    ids by the start of their retention
--   untidy               zset    ids whose folder may hold files that no record names, by when to look
--   deliveries           zset    ids whose webhook is still to be sent, by when to try
--   delivery:ID          hash    `job`, the record as the job ended; and `tries`
--   workers              zset    workers by when they count as gone
--   stats                hash    counters for /metrics

local steps = {}
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function key(...) return 'lrbpdn:' .. table.concat({...}, ':') end
local function get(id, field) return redis.call('HGET', key('job', id), field) end
local function set(id, ...) redis.call('HSET', key('job', id), ...) end
local function count(name, by) redis.call('HINCRBY', key('stats'), name, by or 1) end
local function announce(id) redis.call('PUBLISH', key('changes'), id) end
local function tidy_at(id, time) redis.call('ZADD', key('untidy'), time, id) end

local function as_table(flat)
  local fields = {}
  for i = 1, #flat, 2 do fields[flat[i]] = flat[i + 1] end
  return fields
end

local function record(id) return as_table(redis.call('HGETALL', key('job', id))) end

local function get_part(id, name)
  local part = get(id, 'part:' .. name)
  return part and cjson.decode(part)
end

local function set_part(id, name, part) set(id, 'part:' .. name, cjson.encode(part)) end

local function parts_of(id)
  local parts = {}
  for field, value in pairs(record(id)) do
    if field:sub(1, 5) == 'part:' then parts[field:sub(6)] = cjson.decode(value) end
  end
  return parts
end

-- One observation of a histogram whose buckets end at the powers of two, in milliseconds.
local function observe(name, milliseconds)
  local power = 0
  while 2 ^ power < milliseconds do power = power + 1 end
  count(name .. ':' .. power)
  count(name .. ':sum', math.max(milliseconds, 0))
end

-- With no status, the job leaves its list and joins none.
local function set_status(id, status)
  local owner, before = get(id, 'owner'), get(id, 'status')
  if before then
    redis.call('ZREM', key('list', owner, before), id)
    count('jobs:' .. before, -1)
  end
  if status then
    set(id, 'status', status)
    redis.call('ZADD', key('list', owner, status), get(id, 'number'), id)
    count('jobs:' .. status)
  end
  announce(id)
end

-- Owners whom no worker has served yet come first, in the order of their arrival.
local function join_turns(id)
  redis.call('ZADD', key('turns'), 'NX', -1 / get(id, 'number'), get(id, 'owner'))
end

-- An owner's tasks are in the order of the jobs, so a part that is tried again goes ahead of later jobs.
local function enqueue(id, name, part)
  part = part or {attempt = 0, lost = 0}
  part.state, part.queued_at = 'queued', now
  set_part(id, name, part)
  redis.call('ZADD', key('queued'), get(id, 'number'), id .. '/' .. name)
end

-- The only way that a job ends. It takes every lease away, which fences the parts that still run.
local function finish(id, status, field, value)
  for name in pairs(parts_of(id)) do
    redis.call('ZREM', key('queued'), id .. '/' .. name)
    redis.call('ZREM', key('leases'), id .. '/' .. name)
  end
  for _, needed in pairs(cjson.decode(get(id, 'needs'))) do
    redis.call('SREM', key('holds', needed), 'job ' .. id)
  end
  -- What the parts passed to each other is of no more use.
  if status ~= 'succeeded' then redis.call('HDEL', key('job', id), 'outputs') end
  set(id, 'finished_at', now)
  if field then set(id, field, value) end
  set_status(id, status)
  redis.call('ZADD', key('finished'), now, id)
  tidy_at(id, now)
  if get(id, 'webhook') then
    redis.call('HSET', key('delivery', id), 'job', cjson.encode(record(id)))
    redis.call('ZADD', key('deliveries'), now, id)
  end
  count('finished:' .. status)
  local started = get(id, 'started_at')
  if started then observe('run', now - started) end
end

-- Take a running part from its attempt. `fault` is given if the attempt was lost, not handed back.
local function requeue(id, name, fault, most_lost)
  local part = get_part(id, name)
  redis.call('ZREM', key('leases'), id .. '/' .. name)
  if fault then
    part.lost = part.lost + 1
    count('attempts:lost')
    if part.lost >= most_lost then
      set_part(id, name, part)
      return finish(id, 'failed', 'error', fault)
    end
  else
    count('attempts:handed_back')
  end
  enqueue(id, name, part)
  for _, other in pairs(parts_of(id)) do
    if other.state ~= 'queued' then return end
  end
  set_status(id, 'queued')
end

local function remove(id)
  if not get(id, 'finished_at') then finish(id, 'canceled') end
  local owner, request_key = get(id, 'owner'), get(id, 'request_key')
  if request_key then redis.call('HDEL', key('keys', owner), request_key) end
  set_status(id, nil)
  redis.call('ZREM', key('list', owner), id)
  redis.call('ZREM', key('finished'), id)
  redis.call('DEL', key('job', id), key('reports', id))
  tidy_at(id, now)
end
