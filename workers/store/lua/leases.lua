-- What workers do with the store. A claim is "ID FENCE": each new claim on a job raises its fence,
-- and only the holder of the current claim can write to it, so a job gets one result at most.

local MAX_ATTEMPTS = 3
local OUTAGE, GRACE = 3000, 4000

-- The job of a claim, if the claim is still its current one.
local function claimed(claim)
  local id, fence = string.match(claim or '', '(%S+) (%d+)')
  local job = id and load(id)
  if job and job.state == 'running' and job.fence == tonumber(fence) then return job end
end

-- Add rows to those stored. `offset` is where they belong, so sending them twice does no harm.
local function append(job, offset, rows)
  local added = 0
  for i = call('LLEN', job.rows) - offset + 1, #rows do
    call('RPUSH', job.rows, rows[i])
    added = added + 1
  end
  if added > 0 and job.kind == 'chunk' then
    call('HINCRBY', 'iqp:job:' .. job.batch, 'completed', added)
    call('HSET', job.key, 'attempts', 1) -- attempts are counted for each member
  end
  return added
end

local function hand_back(job)
  call('HINCRBY', job.key, 'attempts', -1)
  enqueue(job)
end

local function record_result(job, result)
  call('HSET', job.key, 'result', result)
  count('status:' .. cjson.decode(result).status)
  observe('solve', NOW - job.started)
  finish(job, 'finished')
end

-- Give the member that a chunk was stopped on its result, and queue the rest of the chunk.
local function skip_member(chunk, result)
  local done = call('LLEN', chunk.rows)
  append(chunk, done, {result})
  if done + 1 == chunk.members then finish(chunk, 'finished') else hand_back(chunk) end
end

local function fail(job, message)
  if job.kind == 'chunk' then
    return skip_member(job, cjson.encode({status = 'failed', message = message}))
  end
  call('HSET', job.key, 'error', message)
  finish(job, 'failed')
end

local function retry(job)
  if job.attempts >= MAX_ATTEMPTS then
    return fail(job, 'The worker was lost in each of ' .. MAX_ATTEMPTS .. ' attempts at this '
      .. 'problem. If it ran out of memory, try backend=minres, which needs far less.')
  end
  count('retries')
  enqueue(job)
end

-- Forget a process's claim. If it holds one other than `claim`, that job goes back to the queue.
local function let_go(worker, pid, claim)
  local held = call('HGET', 'iqp:held:' .. worker, pid)
  call('HDEL', 'iqp:held:' .. worker, pid)
  local other = held ~= claim and claimed(held)
  if other then hand_back(other) end
  return claimed(claim)
end

local function hold(worker, pid, claim)
  call('HSET', 'iqp:held:' .. worker, pid, claim)
  call('EXPIRE', 'iqp:held:' .. worker, 86400)
end

function operations.claim(worker, pid, lane, lease)
  let_go(worker, pid, nil)
  local id = call('ZPOPMIN', 'iqp:queue:' .. lane)[1]
  local job = id and load(id)
  if not job then return false end
  local fence = call('HINCRBY', job.key, 'fence', 1)
  local attempt = call('HINCRBY', job.key, 'attempts', 1)
  call('HSET', job.key, 'started', NOW)
  call('HDEL', job.key, 'deadline')
  call('ZADD', 'iqp:leases', NOW + lease, id)
  hold(worker, pid, id .. ' ' .. fence)
  set_state(job, 'running')
  if fence == 1 then observe('wait', NOW - job.created) end
  if job.kind == 'job' then
    call('UNLINK', job.rows)
  elseif call('HSETNX', 'iqp:job:' .. job.batch, 'started', NOW) == 1 then
    set_state(load(job.batch), 'running')
  end
  local blobs = {}
  for name, blob in pairs(cjson.decode(job.blobs)) do blobs[#blobs + 1] = {name, open_blob(blob)} end
  local described = call('HMGET', 'iqp:job:' .. (job.batch or id), 'format', 'spec')
  return {id, fence, attempt, job.kind, described[1], described[2], call('LLEN', job.rows), blobs}
end

-- Store new rows. `deadline` is milliseconds from now, "never", or "same".
function operations.progress(claim, deadline, offset, ...)
  local job = claimed(claim)
  if not job then return false end
  if deadline == 'never' then
    call('HDEL', job.key, 'deadline')
  elseif deadline ~= 'same' then
    call('HSET', job.key, 'deadline', NOW + deadline)
  end
  if append(job, offset, {...}) > 0 then call('PUBLISH', 'iqp:events', 'rows ' .. job.id) end
  return 1
end

-- End a job with its result, or a chunk with its last rows. An empty `piece` was stored ahead.
function operations.commit(worker, pid, claim, result, warnings, conflict, blob, piece, offset, ...)
  local job = let_go(worker, pid, claim)
  if not job then return false end
  if job.kind == 'chunk' then
    append(job, offset, {...})
    finish(job, 'finished')
    return 1
  end
  if piece ~= '' then
    call('RPUSH', 'iqp:blob:' .. blob, piece)
  elseif call('EXISTS', 'iqp:blob:' .. blob) == 0 then
    hand_back(job) -- Redis was away for so long that the pieces expired
    return false
  end
  append(job, offset, {...})
  keep_blob(blob)
  local blobs = cjson.decode(job.blobs)
  blobs.solution = blob
  call('HSET', job.key, 'blobs', cjson.encode(blobs), 'warnings', warnings, 'conflict', conflict)
  record_result(job, result)
  return 1
end

-- End a claim that brought no result of its own, in one of the ways that `Ending` lists.
function operations.abandon(worker, pid, claim, ending, text)
  local job = let_go(worker, pid, claim)
  if not job then return false end
  if ending == 'returned' then hand_back(job)
  elseif ending == 'lost' then retry(job)
  elseif ending == 'failed' then fail(job, text)
  elseif job.kind == 'chunk' then skip_member(job, text)
  else record_result(job, text) end
  return 1
end

-- For each busy process of a worker: its claim, whether that is current, and if it is past its
-- deadline the milliseconds it has run and the trace rows it has stored.
function operations.holds(worker)
  local holds, held = {}, call('HGETALL', 'iqp:held:' .. worker)
  for i = 1, #held, 2 do
    local job = claimed(held[i + 1])
    local overdue = job and job.deadline and job.deadline < NOW
      and {NOW - job.started, job.kind == 'job' and call('LLEN', job.rows) or 0}
    holds[#holds + 1] = {held[i], held[i + 1], job and 1 or 0, overdue or false}
  end
  return holds
end

-- Say that a worker is alive, and renew the leases of the given claims.
function operations.beat(worker, machine, slots, lease, ...)
  call('HSET', 'iqp:workers', worker,
    cjson.encode({machine = machine, slots = tonumber(slots), seen = NOW}))
  call('EXPIRE', 'iqp:held:' .. worker, 86400)
  for _, claim in ipairs({...}) do
    local job = claimed(claim)
    if job then call('ZADD', 'iqp:leases', NOW + lease, job.id) end
  end
end

function operations.workers()
  local workers = {}
  for name, worker in pairs(live_workers()) do
    workers[#workers + 1] = {name, worker.machine, worker.slots}
  end
  return workers
end

-- Retry jobs whose lease ran out, replace lost messages and remove expired records.
-- Returns the ids of the jobs taken from their workers, and whether more is waiting to expire.
function operations.sweep(retention)
  -- If nobody has swept for a while, Redis was away and nobody could renew a lease either.
  local stats = call('HMGET', 'iqp:stats', 'swept', 'grace')
  local grace = NOW - (stats[1] or 0) > OUTAGE and NOW + GRACE or tonumber(stats[2])
  call('HSET', 'iqp:stats', 'swept', NOW, 'grace', grace)
  local lost = {}
  if NOW >= grace then
    lost = call('ZRANGE', 'iqp:leases', '-inf', NOW, 'BYSCORE')
    for _, id in ipairs(lost) do retry(load(id)) end
  end

  for _, lane in ipairs({'small', 'large'}) do
    local surplus = call('LLEN', 'iqp:celery:' .. lane) - call('ZCARD', 'iqp:queue:' .. lane)
    for _ = 1, -surplus do ring(lane) end
    if surplus > 0 then call('LTRIM', 'iqp:celery:' .. lane, surplus, -1) end
  end

  local live = live_workers()
  for _, worker in ipairs(call('HKEYS', 'iqp:workers')) do
    if not live[worker] then call('HDEL', 'iqp:workers', worker) end
  end

  local expired = call('ZRANGE', 'iqp:ended', '-inf', NOW - retention, 'BYSCORE', 'LIMIT', 0, 100)
  for _, id in ipairs(expired) do remove(load(id)) end
  return {lost, #expired == 100 and 1 or 0}
end
