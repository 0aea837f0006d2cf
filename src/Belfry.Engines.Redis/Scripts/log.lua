-- The history of one namespace; the start of the scripts that use it. Epochs/README.md explains the epochs.
-- KEYS[1] is a hash of:
--   epoch, count, began  the epoch, the newest count, and the count after which the epoch began
--   server, process      what told this Redis from any other when the epoch began
--   known                the epoch as these scripts last left it; nodes that keep no "past" change only "epoch"
--   past                 JSON of the epochs that have ended, oldest first
--   at                   a time, by Redis's clock, up to which every write is known to be here
--   released, heldTo     while messages are held back for the replicas: the counts before them, and of the last
-- The other keys extend that name, so they share its slot:
--   :messages  hash of count to message          :all   sorted set of "count channel", by count
--   :/channel  sorted set of "count expiry"      :due   sorted set of channels, by when their oldest message expires
--   :lost      sorted set of channels, by the count of the newest message that they have dropped
--   :held      list of "count keep channel", for the messages that are held back
-- ARGV[1] is the time in milliseconds, and ARGV[2] the epoch to use if a new one is needed. ARGV[3] lists the newest
-- positions that the node has seen, after a "!" if its link has broken since.
local log, now = KEYS[1], tonumber(ARGV[1])
local messages, all, due, lost, held = log .. ':messages', log .. ':all', log .. ':due', log .. ':lost', log .. ':held'
local MOST_LOSS_MARKS, MOST_EPOCHS, WEEK = 100000, 64, 604800000

local function whole(number) return string.format('%d', number) end

local function clock()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end

local function oldest(channel)
  local entry = redis.call('ZRANGE', log .. ':' .. channel, 0, 0)[1]
  if not entry then return nil end
  local count, expiry = string.match(entry, '(%d+) (%d+)')
  return count, tonumber(expiry)
end

local function drop(state, channel, count)
  redis.call('ZPOPMIN', log .. ':' .. channel)
  redis.call('ZREM', all, count .. ' ' .. channel)
  redis.call('HDEL', messages, count)
  if redis.call('ZADD', lost, count, channel) == 1 and redis.call('ZCARD', lost) > MOST_LOSS_MARKS then
    state.forgotten = math.max(state.forgotten, tonumber(redis.call('ZPOPMIN', lost)[2]))
    redis.call('HSET', log, 'forgotten', whole(state.forgotten))
  end
end

-- Drops at most so many expired messages, because Redis serves nobody else meanwhile. An expiry of 0 is none.
local function expire(state, most)
  for _, channel in ipairs(redis.call('ZRANGEBYSCORE', due, '-inf', now, 'LIMIT', 0, most)) do
    local count, expiry = oldest(channel)
    while count and expiry > 0 and expiry <= now and most > 0 do
      drop(state, channel, count)
      most = most - 1
      count, expiry = oldest(channel)
    end
    if count and expiry > 0 then redis.call('ZADD', due, whole(expiry), channel) else redis.call('ZREM', due, channel) end
  end
end

local function trim(state, channel, count, keep)
  local excess = redis.call('ZCOUNT', log .. ':' .. channel, '-inf', count) - keep
  for _ = 1, math.min(excess, 1000) do drop(state, channel, (oldest(channel))) end
end

-- Lets readers have the held messages up to a count. Without a topic they are not published, and nodes read them back.
local function release(state, through, topic)
  if state.head >= through then return end
  for _ = state.head + 1, through do
    local count, keep, channel = string.match(redis.call('LPOP', held) or '', '^(%d+) (%d+) (.*)$')
    if not count then break end
    local message = topic and redis.call('HGET', messages, count)
    if message then redis.call('PUBLISH', topic, state.epoch .. '-' .. count .. '\n' .. message) end
    trim(state, channel, count, tonumber(keep))
  end
  state.head = through
  if through < state.count then redis.call('HSET', log, 'released', whole(through)) else redis.call('HDEL', log, 'released', 'heldTo') end
end

-- Each ended epoch has its name, the last count of it that is here, and a verdict once there is one: "whole" or "gap".
-- One without a verdict has "at". One that is "aside" names no message, because it is not known which were its own.
local function pastOf(state)
  state.past = state.past or cjson.decode(state.pastJson or '[]')
  return state.past
end

local function keepPast(state)
  while #state.past > MOST_EPOCHS do table.remove(state.past, 1) end
  redis.call('HSET', log, 'past', #state.past > 0 and cjson.encode(state.past) or '[]')
end

local function findEnded(state, epoch)
  for index, ended in ipairs(pastOf(state)) do
    if ended.epoch == epoch then return ended, index end
  end
end

-- From this index on: the newest epoch whose end is a gap, and the earliest "at" of those after it that await a verdict.
local function doubtFrom(state, first)
  local past, since = pastOf(state), nil
  for index = #past, first, -1 do
    if past[index].verdict == 'gap' then return past[index].epoch, since end
    if not past[index].verdict then since = past[index].at end
  end
  return nil, since
end

local function addEnded(state, ended)
  table.insert(pastOf(state), ended)
  keepPast(state)
end

local function beginEpoch(state, verdict)
  if state.epoch then addEnded(state, { epoch = state.epoch, last = state.count, at = state.at, verdict = verdict }) end
  release(state, state.count)
  state.epoch, state.began, state.at, state.isNew = ARGV[2], state.count, clock(), true
  redis.call('HSET', log, 'epoch', state.epoch, 'known', state.epoch, 'count', whole(state.count), 'began', whole(state.count),
    'server', state.server, 'process', state.process, 'at', whole(state.at))
end

-- A position that a node has seen, and that is not here, is a loss whatever else is known.
local function compare(state, epoch, count, mayBeAnotherServer)
  if epoch == state.epoch then
    if count > state.count then beginEpoch(state, 'gap') elseif mayBeAnotherServer then beginEpoch(state) end
    return
  end

  local ended = findEnded(state, epoch)
  if not ended then
    if mayBeAnotherServer and not state.isNew then beginEpoch(state) end
    addEnded(state, { epoch = epoch, last = state.began, verdict = 'gap', aside = true })
  elseif count > ended.last and ended.verdict ~= 'gap' then
    ended.verdict = 'gap'
    keepPast(state)
  end
end

-- A server that has started or been promoted may lack writes whose counts it would give out again: hence a new epoch.
-- Its replication id shows that. Where INFO is denied, so does the address of a Lua function, which differs by process.
local function open()
  local info = redis.pcall('INFO', 'replication')
  info = type(info) == 'string' and info or ''
  local server = string.match(info, 'master_replid:(%x+)') or ''
  local epoch, count, keptServer, began, forgotten, process, known, at, released, heldTo, past = unpack(redis.call(
    'HMGET', log, 'epoch', 'count', 'server', 'began', 'forgotten', 'process', 'known', 'at', 'released', 'heldTo', 'past'))
  count = tonumber(count) or tonumber(redis.call('ZRANGE', all, -1, -1, 'WITHSCORES')[2]) or 0
  local state = {
    epoch = epoch, count = count, head = tonumber(released) or count, began = tonumber(began), forgotten = tonumber(forgotten) or 0,
    at = tonumber(at), pastJson = past, info = info, server = server, process = server == '' and tostring(redis.call) or '',
  }

  local isSameServer = keptServer == server and (process or state.process) == state.process
  if known and known ~= epoch then addEnded(state, { epoch = known, last = state.began, verdict = 'gap', aside = true }) end
  if not isSameServer then
    beginEpoch(state, known ~= epoch and 'gap' or nil)
  elseif known ~= epoch then
    state.at = clock()
    redis.pcall('HSET', log, 'known', epoch, 'process', state.process, 'at', whole(state.at))
  end

  -- A node that holds nothing back has published since, and its message must not wait behind these.
  if heldTo and tonumber(heldTo) ~= count then release(state, count) end

  local mayBeAnotherServer = server == '' and string.sub(ARGV[3], 1, 1) == '!'
  for seenEpoch, seenCount in string.gmatch(ARGV[3], '(%w+)%-(%d+)') do compare(state, seenEpoch, tonumber(seenCount), mayBeAnotherServer) end

  -- A namespace that was only ever asked about does not stay for ever.
  if state.count == 0 then redis.call('PEXPIRE', log, WEEK) end
  return state
end

