-- What the API does with the store. A refusal is a reply that is one word.

-- A record for `Record.parse`, a field to a line: one string is far quicker to receive than many.
-- Only the error, which comes last, can hold a line break of its own.
local function describe(job)
  local fields = call('HMGET', job.key, 'format', 'seq', 'state', 'attempts', 'created', 'started',
    'finished', 'spec', 'blobs', 'warnings', 'result', 'chunks', 'completed', 'error')
  for i, field in ipairs(fields) do fields[i] = field or '' end
  return job.id .. '\n' .. call('LLEN', job.rows) .. '\n' .. table.concat(fields, '\n')
end

local function owned(kind, owner, id)
  local job = load(id)
  if job and job.kind == kind and job.owner == owner then return job end
end

local function create(id, new, kind, blobs, ...)
  for _, blob in pairs(blobs) do keep_blob(blob) end
  call('HSET', 'iqp:job:' .. id, 'format', new.format, 'kind', kind, 'owner', new.owner,
    'lane', new.lane, 'seq', count('sequence'), 'created', NOW, 'attempts', 0, 'fence', 0,
    'blobs', cjson.encode(blobs), ...)
  return load(id)
end

-- The blobs named in `new.inline` follow as arguments; the others are in the store already.
function operations.submit(header, spec, ...)
  local new, pieces = cjson.decode(header), {...}
  local earlier = load(new.idempotency and call('HGET', 'iqp:idempotency', new.idempotency) or new.id)
  if earlier then
    if call('HGET', earlier.key, 'fingerprint') ~= new.fingerprint then return 'mismatch' end
    return {describe(earlier)}
  end
  local open = call('HMGET', 'iqp:open', 'all', new.owner)
  if tonumber(open[1] or 0) >= new.max_open then return 'queue_full' end
  if tonumber(open[2] or 0) >= new.max_open_per_owner then return 'owner_full' end
  for _, blob in ipairs(new.stored) do
    if call('EXISTS', 'iqp:blob:' .. blob) == 0 then return 'missing' end
  end

  for i, blob in ipairs(new.inline) do call('RPUSH', 'iqp:blob:' .. blob, pieces[i]) end
  local job = create(new.id, new, new.kind, new.blobs, 'spec', spec, 'fingerprint', new.fingerprint)
  if new.idempotency then
    call('HSET', 'iqp:idempotency', new.idempotency, job.id)
    call('HSET', job.key, 'idempotency', new.idempotency)
  end
  call('HINCRBY', 'iqp:open', job.owner, 1)
  call('HINCRBY', 'iqp:open', 'all', 1)
  count('submitted:' .. job.kind)
  if job.kind == 'job' then
    call('ZADD', index(job, 'all'), job.seq, job.id)
    enqueue(job)
  else
    local sizes = {}
    for k, chunk in ipairs(new.chunks) do
      sizes[k] = chunk.members
      enqueue(create(job.id .. '.' .. k, new, 'chunk', {members = chunk.blob},
        'batch', job.id, 'members', chunk.members))
    end
    call('HSET', job.key, 'state', 'queued', 'chunks', cjson.encode(sizes), 'open_chunks', #sizes,
      'completed', 0)
  end
  return {describe(job)}
end

-- The record, its trace rows from `first` on, its conflict and its solution.
function operations.read(kind, owner, id, first, with_solution)
  local job = owned(kind, owner, id)
  if not job then return 'missing' end
  local solution = with_solution == '1' and cjson.decode(job.blobs).solution
  return {describe(job), table.concat(call('LRANGE', job.rows, first, -1), ','),
    call('HGET', job.key, 'conflict'), solution and open_blob(solution) or false}
end

function operations.rows(id)
  return {table.concat(call('LRANGE', 'iqp:rows:' .. id, 0, -1), '\n')}
end

function operations.page(owner, state, before, limit)
  local page = {}
  local ids = call('ZRANGE', index({owner = owner}, state), before, '-inf', 'BYSCORE', 'REV',
    'LIMIT', 0, limit)
  for i, id in ipairs(ids) do page[i] = describe(handle(id)) end
  return page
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

-- Solver processes, queue depths, and an owner's jobs in each of the given states.
function operations.census(owner, ...)
  local slots, jobs = 0, {}
  for _, worker in pairs(live_workers()) do slots = slots + worker.slots end
  for i, state in ipairs({...}) do jobs[i] = call('ZCARD', index({owner = owner}, state)) end
  return {slots, call('ZCARD', 'iqp:queue:small'), call('ZCARD', 'iqp:queue:large'), jobs}
end
