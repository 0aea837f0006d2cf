-- The history of one namespace; the start of both scripts that use it. KEYS[1] is a hash of its epoch and count, and
-- the other keys extend that name, so they share its slot:
--   :messages  hash of count to message          :all   sorted set of "count channel", by count
--   :/channel  sorted set of "count expiry"      :due   sorted set of channels, by when their oldest message expires
--   :lost      sorted set of channels, by the count of the newest message that they have dropped
-- ARGV[1] is the time in milliseconds, and ARGV[2] the epoch to use if a new one is needed.
local log, now = KEYS[1], tonumber(ARGV[1])
local messages, all, due, lost = log .. ':messages', log .. ':all', log .. ':due', log .. ':lost'
local MOST_LOSS_MARKS, WEEK = 100000, 604800000

local function whole(number) return string.format('%d', number) end

-- The replication id changes whenever a server starts or is promoted. It may then lack writes that were acknowledged,
-- so their counts would be given out again: hence a new epoch.
local function open()
  local info = redis.pcall('INFO', 'replication')
  local server = type(info) == 'string' and string.match(info, 'master_replid:(%x+)') or ''
  local kept = redis.call('HMGET', log, 'epoch', 'count', 'server', 'began', 'forgotten')
  local state = { epoch = kept[1], count = tonumber(kept[2]), began = tonumber(kept[4]), forgotten = tonumber(kept[5]) or 0 }
  if kept[3] ~= server then
    state.count = state.count or tonumber(redis.call('ZRANGE', all, -1, -1, 'WITHSCORES')[2]) or 0
    state.epoch, state.began = ARGV[2], state.count
    redis.call('HSET', log, 'epoch', state.epoch, 'count', whole(state.count), 'began', whole(state.count), 'server', server)
  end
  -- A namespace that was only ever asked about does not stay for ever.
  if state.count == 0 then redis.call('PEXPIRE', log, WEEK) end
  return state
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

