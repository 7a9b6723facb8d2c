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

local function task_of(id)
  local number = get(id, 'number')
  return number and redis.call('ZRANGEBYSCORE', key('queued'), number, number, 'LIMIT', 0, 1)[1]
end

-- An owner's first task of a job that has no worker, and the first of a job that has one.
local function tasks_of(owner, staffed)
  local jobs = redis.call('ZRANGE', key('list', owner, 'running'), 0, -1)
  jobs[#jobs + 1] = redis.call('ZRANGE', key('list', owner, 'queued'), 0, 0)[1]
  table.sort(jobs, function(a, b) return tonumber(get(a, 'number')) < tonumber(get(b, 'number')) end)
  local first = {}
  for _, id in ipairs(jobs) do
    local kind = staffed[id] and 'staffed' or 'waiting'
    first[kind] = first[kind] or task_of(id)
  end
  return first
end

-- The turn is that of the owner with the fewest workers, and among those of the one served longest ago.
-- A worker that joins a job has to read its entries first. So it stays with its last job, unless a job
-- waits whose owner has fewer workers; and it helps with another's only when no job waits.
local function next_task(last_job)
  local oldest = redis.call('ZRANGE', key('queued'), 0, 0)[1]
  if not oldest then return end
  join_turns(oldest:match('^(.-)/'))  -- Data of the first release has no turns.
  local staffed, workers, best = {}, {}, {}
  for _, task in ipairs(redis.call('ZRANGE', key('leases'), 0, -1)) do
    local id = task:match('^(.-)/')
    local owner = get(id, 'owner')
    staffed[id], workers[owner] = true, (workers[owner] or 0) + 1
  end
  for _, owner in ipairs(redis.call('ZRANGE', key('turns'), 0, -1)) do
    local has = workers[owner] or 0
    for kind, task in pairs(tasks_of(owner, staffed)) do
      if task and not (best[kind] and best[kind].has <= has) then best[kind] = {task = task, has = has} end
    end
  end
  local own = last_job and task_of(last_job)
  if own and not (best.waiting and best.waiting.has < (workers[get(last_job, 'owner')] or 0)) then return own end
  return (best.waiting or best.staffed).task
end

function steps.claim(a)
  local task = next_task(a.last_job)
  if not task then return end
  local id, name = task:match('^(.-)/(.*)$')
  if tonumber(get(id, 'format_version')) > a.format_version then return end
  redis.call('ZADD', key('leases'), now + a.lease, task)
  redis.call('ZREM', key('queued'), task)
  redis.call('ZADD', key('turns'), redis.call('INCR', key('turn')), get(id, 'owner'))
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
