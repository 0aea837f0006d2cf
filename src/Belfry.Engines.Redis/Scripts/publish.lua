-- Stores a message if it has history, and publishes it, as one step. If it is to wait for replicas, it is held back instead.
-- What is published is its position, or "#" and its id, then a line break and the message.
-- Gives an outcome, and for a message with history that is stored, the epoch and count that it is stored by.
-- A repeat gets those of the log's end, and then the position that was kept with its key, or an empty string.
local BACKED_UP, TOO_FEW_REPLICAS, OUT_OF_TURN, REPEAT, DONE, FIRST_OF_EPOCH = -3, -2, -1, 0, 1, 2
local MOST_HELD = 50000
local topic, channel, message, id = ARGV[4], ARGV[5], ARGV[6], ARGV[7]
local keep, expiry, key, keyLifetime, follows = tonumber(ARGV[8]), ARGV[9], ARGV[10], tonumber(ARGV[11]), ARGV[12]
local replicas, keepsPosition = tonumber(ARGV[13]), ARGV[14] == '1'
local keys = log .. ':key:'

if follows ~= '' and redis.call('EXISTS', keys .. follows) == 0 then return { OUT_OF_TURN } end
local isRepeat = key ~= '' and (tonumber(redis.call('GET', keys .. key)) or 0) > now

-- Redis does not undo a script that fails halfway, and a key without its message would have the retry acknowledged.
local function rememberKey()
  if key ~= '' then redis.call('SET', keys .. key, whole(now + keyLifetime), 'PX', keyLifetime) end
end

if keep == 0 then
  if isRepeat then return { REPEAT } end
  rememberKey()

  -- There is no such key. A demoted master refuses this, where it would take a PUBLISH that only its own subscribers hear.
  redis.call('DEL', keys)
  redis.call('PUBLISH', topic, '#' .. id .. '\n' .. message)
  return { DONE }
end

local state = open()
if replicas == 0 then
  release(state, state.count, topic)
elseif state.info ~= '' and select(2, string.gsub(state.info, 'state=online', '')) < replicas then
  return { TOO_FEW_REPLICAS }
elseif state.count - state.head >= MOST_HELD then
  return { BACKED_UP }
end

if isRepeat then return { REPEAT, state.epoch, state.count, keepsPosition and redis.call('GET', keys .. key .. ':at') or '' } end

local count = whole(state.count + 1)
redis.call('HSET', log, 'count', count)
if state.count == 0 then redis.call('PERSIST', log) end
redis.call('HSET', messages, count, message)
redis.call('ZADD', all, count, count .. ' ' .. channel)
redis.call('ZADD', log .. ':' .. channel, count, count .. ' ' .. expiry)
rememberKey()
if keepsPosition then redis.call('SET', keys .. key .. ':at', state.epoch .. '-' .. count, 'PX', keyLifetime) end
if expiry ~= '0' then redis.call('ZADD', due, 'NX', expiry, channel) end
expire(state, 100)

if replicas > 0 then
  redis.call('RPUSH', held, count .. ' ' .. whole(keep) .. ' ' .. channel)
  redis.call('HSET', log, 'released', whole(state.head), 'heldTo', count)
else
  trim(state, channel, count, keep)
  redis.call('PUBLISH', topic, state.epoch .. '-' .. count .. '\n' .. message)
end
return { state.count == state.began and FIRST_OF_EPOCH or DONE, state.epoch, state.count + 1 }
