-- What the API does with the store. A refusal is a reply that is one string: a word, and any figures.

local waiting -- found once for all the records of a reply

local function reason_to_wait()
  for _, worker in pairs(live_workers()) do
    if worker.slots > 0 then return 'waiting for its turn' end
  end
  return 'waiting for a worker to start'
end

-- A record for `Record.parse`, a field to a line: one string is far quicker to receive than many.
-- Only the error, which comes last, can hold a line break of its own.
local function describe(job)
  local fields = call('HMGET', job.key, 'format', 'state', 'phase', 'seq', 'attempts', 'fence',
    'created', 'started', 'finished', 'spec', 'blobs', 'warnings', 'result', 'chunks', 'completed',
    'counts', 'owner', 'error')
  if fields[2] == 'queued' then
    waiting = waiting or reason_to_wait()
    fields[3] = waiting
  end
  for i, field in ipairs(fields) do fields[i] = field or '' end
  return job.id .. '\n' .. call('LLEN', job.rows) .. '\n' .. table.concat(fields, '\n')
end

-- How many of the rows from `first` up to `stop` fit in a piece, and those rows joined by `glue`.
local function excerpt(key, first, stop, glue)
  local rows, room = {}, PIECE
  for start = first, stop - 1, 32 do
    for _, row in ipairs(call('LRANGE', key, start, math.min(start + 32, stop) - 1)) do
      room = room - #row
      if room < 0 then return {#rows, table.concat(rows, glue)} end
      rows[#rows + 1] = row
    end
  end
  return {#rows, table.concat(rows, glue)}
end

local function owned(kind, owner, id)
  local job = load(id)
  if job and job.kind == kind and job.owner == owner then return job end
end

local function create(id, new, kind, blobs, ...)
  for _, blob in pairs(blobs) do keep_blob(blob, new.owner) end
  call('HSET', 'iqp:job:' .. id, 'format', new.format, 'kind', kind, 'owner', new.owner,
    'lane', new.lane, 'seq', count('sequence'), 'created', NOW, 'attempts', 0, 'fence', 0,
    'priority', new.priority, 'work', new.work, 'blobs', cjson.encode(blobs), ...)
  return load(id)
end

-- The record that a submission has made already, perhaps before its key gained a name.
local function made_earlier(new)
  for _, key in ipairs(new.idempotency or {}) do
    local job = load(call('HGET', 'iqp:idempotency', key) or '')
    if job and job.owner == new.owner then return job end
  end
  return load(new.id)
end

local function overhead(new)
  return RECORD * (1 + #new.chunks) + new.spec_bytes
end

-- The answer to a submission that is not to be stored: a refusal, or an earlier record. One of
-- format 1 or 2 may come with that number, and the caller must then compare it with the request.
local function turn_away(new)
  local earlier = made_earlier(new)
  if earlier then
    local made = call('HMGET', earlier.key, 'fingerprint', 'format')
    if made[1] == new.fingerprint then return {describe(earlier)} end
    local format = tonumber(made[2])
    return format <= 2 and {describe(earlier), format} or 'mismatch'
  end
  local bytes = overhead(new) + new.bytes + new.result_bytes
  local lack = lack_of_room(new.owner, new.share, bytes, new.sent)
  if lack then return lack end
  local open = call('HMGET', 'iqp:open', 'all', new.owner)
  if tonumber(open[1] or 0) >= new.max_open then return 'queue_full' end
  if tonumber(open[2] or 0) >= new.max_open_per_owner then return 'owner_full' end
end

-- What `submit` would say, before any data is sent; nothing if it would take it.
function operations.foresee(header)
  return turn_away(cjson.decode(header)) or false
end

-- The blobs named in `new.inline` follow as arguments; the others are in the store already.
function operations.submit(header, spec, ...)
  local new, pieces = cjson.decode(header), {...}
  local answer = turn_away(new)
  if answer then return answer end
  for _, blob in ipairs(new.shared) do
    if pieces_in(blob) == 0 then return 'missing' end
  end
  for blob, expected in pairs(new.staged) do
    if pieces_in(blob) ~= expected then return 'interrupted' end
  end

  spend_disk(new.bytes - new.sent)
  if is_diverted(new.owner, new.work) then new.lane = 'large' end
  for i, blob in ipairs(new.inline) do call('RPUSH', 'iqp:blob:' .. blob, pieces[i]) end
  local job = create(new.id, new, new.kind, new.blobs, 'spec', spec, 'fingerprint', new.fingerprint,
    'share', new.share)
  if new.idempotency then
    call('HSET', 'iqp:idempotency', new.idempotency[1], job.id)
    call('HSET', job.key, 'idempotency', new.idempotency[1])
  end
  if new.callback then call('HSET', job.key, 'callback', new.callback, 'receiver', new.receiver) end
  call('HINCRBY', 'iqp:open', job.owner, 1)
  call('HINCRBY', 'iqp:open', 'all', 1)
  charge(job, overhead(new))
  owe(job, new.result_bytes)
  count('submitted:' .. job.kind)
  count('submitted by:' .. job.owner)
  call('ZADD', index(job, 'all'), job.seq, job.id)
  if job.kind == 'job' then
    enqueue(job)
  else
    local sizes = {}
    for k, chunk in ipairs(new.chunks) do
      sizes[k] = chunk.members
      enqueue(create(job.id .. '.' .. k, new, 'chunk',
        {members = chunk.blob, problem = new.blobs.problem},
        'batch', job.id, 'members', chunk.members))
    end
    call('HSET', job.key, 'chunks', cjson.encode(sizes), 'open_chunks', #sizes, 'completed', 0)
    set_state(job, 'queued')
  end
  return {describe(job)}
end

-- A record, a piece of its trace from row `first` on, and its conflict. If `whole`, also a job's
-- solution, or how many results each chunk of a batch has.
function operations.read(kind, owner, id, first, whole)
  local job = owned(kind, owner, id)
  if not job then return 'missing' end
  local solution, done = whole == '1' and cjson.decode(job.blobs).solution, {}
  for k = 1, whole == '1' and #cjson.decode(job.chunks or '[]') or 0 do
    done[k] = call('LLEN', handle(id .. '.' .. k).rows)
  end
  return {describe(job), excerpt(job.rows, tonumber(first), call('LLEN', job.rows), ','),
    call('HGET', job.key, 'conflict'), solution and open_blob(solution) or false, done}
end

-- A further piece of a trace, unless the job has gone or has started again.
function operations.trace(id, fence, first, stop)
  local job = handle(id)
  if call('HGET', job.key, 'fence') ~= fence then return 'missing' end
  return excerpt(job.rows, tonumber(first), tonumber(stop), ',')
end

-- A piece of a chunk's results, one to a line.
function operations.results(id, first, stop)
  return excerpt(handle(id).rows, tonumber(first), tonumber(stop), '\n')
end

-- A piece of one row from byte `offset` on: format 1 kept a member's result whole, however large.
function operations.fragment(id, row, offset)
  local text = call('LINDEX', handle(id).rows, row)
  return text and {string.sub(text, offset + 1, offset + PIECE)} or 'missing'
end

function operations.page(kind, owner, state, before, limit)
  local page = {}
  local ids = call('ZRANGE', index({kind = kind, owner = owner}, state), before, '-inf', 'BYSCORE',
    'REV', 'LIMIT', 0, limit)
  for _, id in ipairs(ids) do
    local job = handle(id)
    if call('EXISTS', job.key) == 1 then page[#page + 1] = describe(job) end
  end
  return page
end

-- Enter records in the lists, queues and counts that format 1 did not have. Returns the cursor of
-- the next step, which is 0 after the last. It changes no record's data, and may be repeated.
function operations.adopt(cursor, ...)
  local step = call('SCAN', cursor, 'MATCH', 'iqp:job:*', 'COUNT', 200)
  for _, key in ipairs(step[2]) do
    local job = call('HGET', key, 'format') == '1' and load(string.sub(key, #'iqp:job:' + 1))
    if job and job.kind == 'batch' then
      for _, state in ipairs({...}) do
        if state ~= job.state then call('ZREM', index(job, state), job.id) end
      end
      call('ZADD', index(job, job.state), job.seq, job.id)
      call('ZADD', index(job, 'all'), job.seq, job.id)
    elseif job then
      if job.state == 'queued' then join_queue(job) end
      if job.kind == 'chunk' then tally(job, {}) end
    end
  end
  return {step[1]}
end

function operations.cancel(kind, owner, id)
  local job = owned(kind, owner, id)
  if not job then return 'missing' end
  if is_open(job) then finish(job, 'cancelled') end
  return job.state == 'cancelled' and 1 or 'ended'
end

function operations.delete(kind, owner, id)
  local job = owned(kind, owner, id)
  if not job then return 'missing' end
  remove(job)
  return 1
end

-- Solver processes, queue depths, why the store has no room for a new owner's small job if it has
-- none, and an owner's jobs in each of the given states.
function operations.census(owner, ...)
  local slots, jobs = 0, {}
  for _, worker in pairs(live_workers()) do slots = slots + worker.slots end
  for i, state in ipairs({...}) do
    jobs[i] = call('ZCARD', index({kind = 'job', owner = owner}, state))
  end
  return {slots, call('ZCARD', 'iqp:queue:small'), call('ZCARD', 'iqp:queue:large'),
    lack_of_room('', 1, 16 * RECORD) or false, jobs}
end
