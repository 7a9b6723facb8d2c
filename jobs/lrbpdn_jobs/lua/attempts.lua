-- What workers do. Every step after the claim is fenced by the attempt's number, and is safe to send
-- twice, since a worker cannot know whether a step that got no answer took effect.

-- The part, if this attempt still holds it. A lease that has run out holds until the reaper takes it.
local function held(a)
  if not redis.call('ZSCORE', key('leases'), a.id .. '/' .. a.part) then return end
  local part = get_part(a.id, a.part)
  if part.attempt == a.attempt then return part end
end

-- The parts of a job may run side by side, and each counts its own steps, seconds and slices. This gives
-- a report those of the job. A band that is repeated adds nothing until it passes its earlier attempt.
local function for_the_job(id, part, text)
  local report = cjson.decode(text)
  report.iteration = redis.call('HINCRBY', key('job', id), 'steps:' .. report.phase, 1)
  report.elapsed = (now - get(id, 'started_at')) / 1000
  if type(report.slices_done) == 'number' then
    local more = math.max(report.slices_done - (part.slices_done or 0), 0)
    part.slices_done = (part.slices_done or 0) + more
    report.slices_done = redis.call('HINCRBY', key('job', id), 'slices_done', more)
  end
  return cjson.encode(report)
end

local function add_reports(a, part)
  local sequence
  local shared = get(a.id, 'kind') == 'traces' or get(a.id, 'stages')
  for i = part.reported - a.reported + 1, #a.reports do
    if shared then a.reports[i] = for_the_job(a.id, part, a.reports[i]) end
    sequence = redis.call('RPUSH', key('reports', a.id), a.reports[i])
  end
  if not sequence then return end
  part.reported = a.reported + #a.reports
  set(a.id, 'sequence', sequence, 'progress', a.reports[#a.reports])
  set_part(a.id, a.part, part)
  announce(a.id)
end

-- A worker that joins a job has to read its entries first. So it stays with its last job, and it helps
-- with another's only when no job waits for a worker of its own.
local function next_task(last_job)
  local number = last_job and get(last_job, 'number')
  local own = number and redis.call('ZRANGEBYSCORE', key('queued'), number, number, 'LIMIT', 0, 1)[1]
  if own then return own end
  local busy = {}
  for _, task in ipairs(redis.call('ZRANGE', key('leases'), 0, -1)) do busy[task:match('^(.-)/')] = true end
  local tasks = redis.call('ZRANGE', key('queued'), 0, 999)
  for _, task in ipairs(tasks) do
    if not busy[task:match('^(.-)/')] then return task end
  end
  return tasks[1]
end

function steps.claim(a)
  local task = next_task(a.last_job)
  if not task then return end
  local id, name = task:match('^(.-)/(.*)$')
  if tonumber(get(id, 'format_version')) > a.format_version then return end
  redis.call('ZADD', key('leases'), now + a.lease, task)
  redis.call('ZREM', key('queued'), task)
  local part = get_part(id, name)
  part.state, part.attempt, part.reported, part.worker = 'running', part.attempt + 1, 0, a.worker
  set_part(id, name, part)
  redis.call('HSETNX', key('job', id), 'started_at', now)
  set_status(id, 'running')
  observe('wait', now - part.queued_at)
  count('attempts:started')
  return {job = record(id), part = name}
end

function steps.renew(a)
  local part = held(a)
  if not part then return end
  redis.call('ZADD', key('leases'), now + a.lease, a.id .. '/' .. a.part)
  add_reports(a, part)
  return {held = true}
end

function steps.checkpoint(a)
  local part = held(a)
  if not part then return end
  part.checkpoint = a.checkpoint
  set_part(a.id, a.part, part)
  return {held = true}
end

-- Queue the next stage, once every part so far is done.
local function advance(id)
  for _, part in pairs(parts_of(id)) do
    if part.state ~= 'done' then return 0 end
  end
  local stages = cjson.decode(get(id, 'stages'))
  local stage = table.remove(stages, 1)
  set(id, 'stages', cjson.encode(stages))
  for _, name in ipairs(stage) do enqueue(id, name) end
  return #stage
end

local function is_last(id, name)
  for other, part in pairs(parts_of(id)) do
    if other ~= name and part.state ~= 'done' then return false end
  end
  return #cjson.decode(get(id, 'stages') or '[]') == 0
end

function steps.commit(a)
  local part = held(a)
  if not part then
    part = get_part(a.id, a.part)
    return {held = part and part.state == 'done' and part.attempt == a.attempt, queued = 0}
  end
  if not a.result and not a.stages and is_last(a.id, a.part) then return {refused = 'no_result'} end
  add_reports(a, part)
  part.state = 'done'
  set_part(a.id, a.part, part)
  redis.call('ZREM', key('leases'), a.id .. '/' .. a.part)
  if a.result then
    set(a.id, 'outputs', cjson.encode(a.outputs))
    finish(a.id, 'succeeded', 'result', a.result)
    return {held = true, queued = 0}
  end
  local outputs = cjson.decode(get(a.id, 'outputs') or '{}')
  for name, file in pairs(a.outputs) do outputs[name] = file end
  set(a.id, 'outputs', cjson.encode(outputs))
  if a.stages then set(a.id, 'stages', cjson.encode(a.stages)) end
  return {held = true, queued = advance(a.id)}
end

function steps.fail(a)
  local part = held(a)
  if not part then return end
  add_reports(a, part)
  finish(a.id, 'failed', 'error', a.fault)
  return {held = true}
end

function steps.release(a)
  local part = held(a)
  if not part then
    tidy_at(a.id, now)
    return
  end
  add_reports(a, part)
  requeue(a.id, a.part, a.fault, a.most_lost)
  return {held = true}
end

function steps.present(a)
  redis.call('ZADD', key('workers'), now + a.lease, a.worker)
end
