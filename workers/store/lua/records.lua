-- The layout of the store and the changes of state that every operation shares.
--
--   iqp:job:ID               hash   a job, a batch, or a batch's chunk (ID is BATCH.K)
--   iqp:rows:ID              list   a job's trace rows, or a chunk's results, as JSON
--   iqp:blob:ID              list   the pieces of a problem, a vector, a point or a chunk's members
--   iqp:refs                 hash   blob -> how many records use it
--   iqp:sizes                hash   blob -> the bytes that it counts against its owner
--   iqp:staged               zset   blobs sent ahead of their record, by when a piece last came
--   iqp:queue:LANE           zset   queued jobs and chunks, oldest first
--   iqp:queue:LANE:OWNER     zset   one owner's among them, by priority and then oldest first
--   iqp:turns:LANE           zset   owners with something queued, the longest unserved first
--   iqp:served               hash   owner -> the number of the latest claim on its work
--   iqp:celery:LANE          list   Celery's messages for that lane
--   iqp:leases               zset   running jobs and chunks, by when their lease ends
--   iqp:held:WORKER          hash   process id -> the claim it works on, "ID FENCE"
--   iqp:ended                zset   jobs and batches, by when they ended
--   iqp:index:OWNER:STATE    zset   an owner's jobs in that state (or "all"), by sequence number
--   iqp:batches:OWNER:STATE  zset   the same for batches
--   iqp:open                 hash   owner (or "all") -> unfinished jobs and batches; "bytes" -> of their results, by estimate
--   iqp:usage                hash   owner -> the bytes that it stores or is owed
--   iqp:heavy:OWNER          hash   what of the owner's is too heavy for the small lane (lanes.lua)
--   iqp:receivers            set    the origins that are owed callbacks
--   iqp:callbacks:ORIGIN     zset   those callbacks, by when each is next tried
--   iqp:callback:ID          hash   a callback, which outlives its record
--   iqp:idempotency          hash   a hash of owner and Idempotency-Key -> ID
--   iqp:disk                 hash   for the embedded Redis alone: bytes of capacity, room and reserve
--   iqp:workers, iqp:stats   hash   who is alive; counters
--
-- Times are milliseconds on Redis's clock, the one clock that all machines share. No key but
-- iqp:disk has a time to live, since a Redis with a volatile-* policy would evict it. `call`,
-- PIECE, SUMMARY and TRACE_ROWS come from the Python side.

local time = call('TIME')
local NOW = time[1] * 1000 + math.floor(time[2] / 1000)

local TEXTS = {'kind', 'owner', 'state', 'lane', 'blobs', 'batch', 'chunks', 'idempotency'}
local NUMBERS = {'seq', 'attempts', 'fence', 'created', 'started', 'deadline', 'members',
  'priority', 'work'}
local RECORD = 2000 -- bytes that a record takes beside its data
local PRIORITY_STEP = 2 ^ 40 -- more than any sequence number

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
  return (job.kind == 'job' and 'iqp:index:' or 'iqp:batches:') .. job.owner .. ':' .. state
end

-- Move a record to a state, or with no state out of all of them.
local function set_state(job, state)
  if job.kind ~= 'chunk' then
    if job.state then call('ZREM', index(job, job.state), job.id) end
    if state then call('ZADD', index(job, state), job.seq, job.id) end
  end
  if job.kind == 'job' then
    if job.state then count('state:' .. job.state, -1) end
    if state then count('state:' .. state) end
  end
  if job.state == 'running' and job.kind ~= 'batch' then
    count('busy:' .. job.owner, math.max(NOW - job.started, 0))
  end
  if state then call('HSET', job.key, 'state', state) end
  job.state = state
end

local function pieces_in(id)
  return call('LLEN', 'iqp:blob:' .. id)
end

-- A blob counts against its owner once, however many records use it. Returns the bytes it adds.
local function keep_blob(id, owner)
  call('ZREM', 'iqp:staged', id)
  if call('HINCRBY', 'iqp:refs', id, 1) > 1 then return 0 end
  local last = call('LINDEX', 'iqp:blob:' .. id, -1)
  local bytes = last and (pieces_in(id) - 1) * PIECE + #last or 0
  call('HSET', 'iqp:sizes', id, bytes)
  add_usage(owner, bytes)
  return bytes
end

local function drop_blobs(job)
  for _, id in pairs(cjson.decode(job.blobs)) do
    if call('HINCRBY', 'iqp:refs', id, -1) <= 0 then
      add_usage(job.owner, -number_at('iqp:sizes', id))
      call('HDEL', 'iqp:refs', id)
      call('HDEL', 'iqp:sizes', id)
      call('UNLINK', 'iqp:blob:' .. id)
    end
  end
end

local function drop_staged(id)
  if call('ZREM', 'iqp:staged', id) == 1 then call('UNLINK', 'iqp:blob:' .. id) end
end

-- A blob's id and its number of pieces, with the piece itself if there is only one.
local function open_blob(id)
  local pieces = pieces_in(id)
  return {id, pieces, pieces == 1 and call('LINDEX', 'iqp:blob:' .. id, 0)}
end

-- Waiters also look by themselves, so a user that may not publish only makes them slower.
local function announce(event, job)
  redis.pcall('PUBLISH', 'iqp:events', event .. ' ' .. job.id)
end

-- Add the statuses of a chunk's latest rows to its batch's counts, and of any that format 1 stored.
local function tally(chunk, latest)
  local batch, stored = 'iqp:job:' .. chunk.batch, call('LLEN', chunk.rows)
  local counted = tonumber(call('HGET', chunk.key, 'counted') or 0)
  if counted == stored then return end
  local counts = cjson.decode(call('HGET', batch, 'counts') or '{}')
  local rows = counted + #latest == stored and latest or call('LRANGE', chunk.rows, counted, -1)
  for _, row in ipairs(rows) do
    local status = string.match(row, '"status":"([%w_]+)"') or 'failed'
    counts[status] = (counts[status] or 0) + 1
  end
  call('HSET', batch, 'counts', cjson.encode(counts))
  call('HSET', chunk.key, 'counted', stored)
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

local function own_queue(lane, owner)
  return 'iqp:queue:' .. lane .. ':' .. owner
end

local function join_queue(job)
  call('ZADD', 'iqp:queue:' .. job.lane, job.seq, job.id)
  call('ZADD', own_queue(job.lane, job.owner), job.seq - (job.priority or 0) * PRIORITY_STEP, job.id)
  call('ZADD', 'iqp:turns:' .. job.lane, call('HGET', 'iqp:served', job.owner) or 0, job.owner)
end

-- Returns whether it was in the queue.
local function leave_queue(lane, owner, id)
  local own = own_queue(lane, owner)
  call('ZREM', own, id)
  if call('EXISTS', own) == 0 then call('ZREM', 'iqp:turns:' .. lane, owner) end
  return call('ZREM', 'iqp:queue:' .. lane, id) == 1
end

local function enqueue(job)
  set_state(job, 'queued')
  call('ZREM', 'iqp:leases', job.id)
  join_queue(job)
  ring(job.lane)
end

local function leave_callback(job)
  local url, receiver, result = unpack(call('HMGET', job.key, 'callback', 'receiver', 'result'))
  if not url then return end
  call('HSET', 'iqp:callback:' .. job.id, 'url', url, 'owner', job.owner, 'charged', RECORD + #url,
    'kind', job.kind, 'state', job.state, 'status', result and cjson.decode(result).status or '',
    'finished', NOW)
  add_usage(job.owner, RECORD + #url)
  call('ZADD', 'iqp:callbacks:' .. receiver, NOW, job.id)
  call('SADD', 'iqp:receivers', receiver)
  count('callbacks:pending')
end

-- The one way a record ends. A batch ends its open chunks, and the last chunk ends its batch.
local function finish(job, state)
  set_state(job, state)
  call('ZREM', 'iqp:leases', job.id)
  leave_queue(job.lane, job.owner, job.id)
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
  owe(job, -math.huge)
  leave_callback(job)
  count('ended:' .. job.kind .. ':' .. state)
  announce('ended', job)
end

local function remove(job)
  if is_open(job) then finish(job, 'cancelled') end
  for _, chunk in ipairs(chunks_of(job)) do remove(chunk) end
  set_state(job, nil)
  drop_blobs(job)
  if job.idempotency then call('HDEL', 'iqp:idempotency', job.idempotency) end
  if job.kind ~= 'chunk' then
    call('ZREM', index(job, 'all'), job.id)
    charge(job, -math.huge)
  end
  call('ZREM', 'iqp:ended', job.id)
  call('UNLINK', job.key, job.rows)
end

local HEARTBEAT = 5000 -- a worker that has not been heard from for this long is not counted

local function live_workers()
  local live, entries = {}, call('HGETALL', 'iqp:workers')
  for i = 1, #entries, 2 do
    local worker = cjson.decode(entries[i + 1])
    if NOW - worker.seen < HEARTBEAT then live[entries[i]] = worker end
  end
  return live
end

local operations = {}

-- Does nothing, but as a script that may write: a Redis that takes no writes refuses it.
function operations.probe()
  return 1
end

-- Store one piece of a large blob ahead of its record. Sending a piece twice does no harm, and one
-- that follows a gap, as a failover can leave, is dropped: whoever takes the blob counts its pieces.
-- `rest` is the bytes from this piece on, so that a blob which cannot fit takes none of the room.
function operations.stage(blob, position, piece, rest)
  if call('HEXISTS', 'iqp:refs', blob) == 1 or pieces_in(blob) ~= tonumber(position) then return 1 end
  if not fits_on_disk(tonumber(rest or #piece)) then return 'disk_full' end
  spend_disk(#piece)
  call('RPUSH', 'iqp:blob:' .. blob, piece)
  call('ZADD', 'iqp:staged', NOW, blob)
  return 1
end

-- Remove the blobs, among those sent ahead, that no record took.
function operations.unstage(...)
  for _, blob in ipairs({...}) do drop_staged(blob) end
  return 1
end
