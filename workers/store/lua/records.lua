-- The layout of the store and the changes of state that every operation shares.
--
--   iqp:job:ID              hash   a job, a batch, or a batch's chunk (ID is BATCH.K)
--   iqp:rows:ID             list   a job's trace rows, or a chunk's results, as JSON
--   iqp:blob:ID             list   the pieces of a problem, a vector, a point or a chunk's members
--   iqp:refs                hash   blob -> how many records use it
--   iqp:queue:LANE          zset   queued jobs and chunks, oldest first
--   iqp:celery:LANE         list   Celery's messages for that lane
--   iqp:leases              zset   running jobs and chunks, by when their lease ends
--   iqp:held:WORKER         hash   process id -> the claim it works on, "ID FENCE"
--   iqp:ended               zset   jobs and batches, by when they ended
--   iqp:index:OWNER:STATE   zset   an owner's jobs in that state (or "all"), by sequence number
--   iqp:open                hash   owner (or "all") -> unfinished jobs and batches
--   iqp:idempotency         hash   a hash of owner and Idempotency-Key -> ID
--   iqp:workers, iqp:stats  hash   who is alive; counters
--
-- Times are milliseconds on Redis's clock, the one clock that all machines share.

local call = redis.call
local time = call('TIME')
local NOW = time[1] * 1000 + math.floor(time[2] / 1000)

local TEXTS = {'kind', 'owner', 'state', 'lane', 'blobs', 'batch', 'chunks', 'idempotency'}
local NUMBERS = {'seq', 'attempts', 'fence', 'created', 'started', 'deadline', 'members'}

local function handle(id)
  return {id = id, key = 'iqp:job:' .. id, rows = 'iqp:rows:' .. id}
end

local function load(id)
  local job = handle(id)
  local texts = call('HMGET', job.key, unpack(TEXTS))
  if not texts[1] then return nil end
  local numbers = call('HMGET', job.key, unpack(NUMBERS))
  for i, field in ipairs(TEXTS) do job[field] = texts[i] end
  for i, field in ipairs(NUMBERS) do job[field] = tonumber(numbers[i]) end
  return job
end

local function is_open(job)
  return job.state == 'queued' or job.state == 'running'
end

local function chunks_of(batch)
  local chunks = {}
  for k = 1, #cjson.decode(batch.chunks or '[]') do chunks[k] = load(batch.id .. '.' .. k) end
  return chunks
end

local function count(name, by)
  return call('HINCRBY', 'iqp:stats', name, by or 1)
end

-- A histogram whose bucket K holds durations up to 4^K milliseconds.
local function observe(name, milliseconds)
  local bucket = 0
  while milliseconds > 4 ^ bucket do bucket = bucket + 1 end
  count(name .. ':' .. bucket)
  count(name .. ':sum', math.max(milliseconds, 0))
end

local function index(job, state)
  return 'iqp:index:' .. job.owner .. ':' .. state
end

-- Move a record to a state, or with no state out of all of them.
local function set_state(job, state)
  if job.kind == 'job' then
    if job.state then
      call('ZREM', index(job, job.state), job.id)
      count('state:' .. job.state, -1)
    end
    if state then
      call('ZADD', index(job, state), job.seq, job.id)
      count('state:' .. state)
    end
  end
  if state then call('HSET', job.key, 'state', state) end
  job.state = state
end

local function keep_blob(id)
  call('PERSIST', 'iqp:blob:' .. id)
  call('HINCRBY', 'iqp:refs', id, 1)
end

local function drop_blobs(job)
  for _, id in pairs(cjson.decode(job.blobs)) do
    if call('HINCRBY', 'iqp:refs', id, -1) <= 0 then
      call('HDEL', 'iqp:refs', id)
      call('UNLINK', 'iqp:blob:' .. id)
    end
  end
end

-- A blob's id, its number of pieces and its first piece, which is all of a small one.
local function open_blob(id)
  return {id, call('LLEN', 'iqp:blob:' .. id), call('LINDEX', 'iqp:blob:' .. id, 0)}
end

-- Send the Celery message (task protocol 2) that makes a worker take the next job of a lane. It
-- names no job, so any message stands in for a lost one, and it is stored with the job itself.
local function ring(lane)
  local id, queue = 'message-' .. count('messages'), 'iqp:celery:' .. lane
  call('LPUSH', queue, cjson.encode({
    body = '[["' .. lane .. '"], {}, {}]',
    ['content-type'] = 'application/json',
    ['content-encoding'] = 'utf-8',
    headers = {lang = 'py', task = 'iqp.solve_next', id = id},
    properties = {delivery_tag = id, delivery_info = {exchange = '', routing_key = queue}},
  }))
end

local function enqueue(job)
  set_state(job, 'queued')
  call('ZREM', 'iqp:leases', job.id)
  call('ZADD', 'iqp:queue:' .. job.lane, job.seq, job.id)
  ring(job.lane)
end

-- The one way a record ends. A batch ends its open chunks, and the last chunk ends its batch.
local function finish(job, state)
  set_state(job, state)
  call('ZREM', 'iqp:leases', job.id)
  call('ZREM', 'iqp:queue:' .. job.lane, job.id)
  if job.kind == 'chunk' then
    local batch = load(job.batch)
    if call('HINCRBY', batch.key, 'open_chunks', -1) == 0 and is_open(batch) then
      finish(batch, 'finished')
    end
    return
  end
  for _, chunk in ipairs(chunks_of(job)) do
    if is_open(chunk) then finish(chunk, state) end
  end
  call('HSET', job.key, 'finished', NOW)
  call('ZADD', 'iqp:ended', NOW, job.id)
  call('HINCRBY', 'iqp:open', job.owner, -1)
  call('HINCRBY', 'iqp:open', 'all', -1)
  count('ended:' .. job.kind .. ':' .. state)
  call('PUBLISH', 'iqp:events', 'ended ' .. job.id)
end

local function remove(job)
  if is_open(job) then finish(job, 'cancelled') end
  for _, chunk in ipairs(chunks_of(job)) do remove(chunk) end
  set_state(job, nil)
  drop_blobs(job)
  if job.idempotency then call('HDEL', 'iqp:idempotency', job.idempotency) end
  call('ZREM', index(job, 'all'), job.id)
  call('ZREM', 'iqp:ended', job.id)
  call('UNLINK', job.key, job.rows)
end

-- A worker that has not been heard from for five seconds is not counted.
local function live_workers()
  local live, entries = {}, call('HGETALL', 'iqp:workers')
  for i = 1, #entries, 2 do
    local worker = cjson.decode(entries[i + 1])
    if NOW - worker.seen < 5000 then live[entries[i]] = worker end
  end
  return live
end

local operations = {}

-- Store one piece of a large blob ahead of its record. Sending a piece twice does no harm.
function operations.stage(blob, position, piece, seconds)
  local key = 'iqp:blob:' .. blob
  if call('LLEN', key) == tonumber(position) then call('RPUSH', key, piece) end
  if call('HEXISTS', 'iqp:refs', blob) == 0 then call('EXPIRE', key, seconds) end
  return 1
end

-- Remove the blobs, among those sent ahead, that no record took.
function operations.unstage(...)
  for _, blob in ipairs({...}) do
    if call('HEXISTS', 'iqp:refs', blob) == 0 then call('UNLINK', 'iqp:blob:' .. blob) end
  end
  return 1
end
