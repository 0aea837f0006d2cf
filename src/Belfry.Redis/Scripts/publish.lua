-- Stores a message if it has history, and publishes it, as one step. Gives -1 if the key that it follows is unknown, 0 for
-- a repeat, 1 if it went out, and 2 if it is also the first of its epoch. What is published is its position, or "#" and
-- its id, then a line break and the message.
local topic, channel, message, id = ARGV[3], ARGV[4], ARGV[5], ARGV[6]
local keep, expiry, key, keyLifetime, follows = tonumber(ARGV[7]), ARGV[8], ARGV[9], tonumber(ARGV[10]), ARGV[11]
local keys = log .. ':key:'

if follows ~= '' and redis.call('EXISTS', keys .. follows) == 0 then return -1 end
if key ~= '' and (tonumber(redis.call('GET', keys .. key)) or 0) > now then return 0 end

-- Redis does not undo a script that fails halfway, and a key without its message would have the retry acknowledged.
local function rememberKey()
  if key ~= '' then redis.call('SET', keys .. key, whole(now + keyLifetime), 'PX', keyLifetime) end
end

if keep == 0 then
  rememberKey()
  redis.call('PUBLISH', topic, '#' .. id .. '\n' .. message)
  return 1
end

local state = open()
local count, own = whole(state.count + 1), log .. ':' .. channel
redis.call('HSET', log, 'count', count)
if state.count == 0 then redis.call('PERSIST', log) end
redis.call('HSET', messages, count, message)
redis.call('ZADD', all, count, count .. ' ' .. channel)
redis.call('ZADD', own, count, count .. ' ' .. expiry)
rememberKey()
if expiry ~= '0' then redis.call('ZADD', due, 'NX', expiry, channel) end
for _ = 1, math.min(redis.call('ZCARD', own) - keep, 1000) do drop(state, channel, (oldest(channel))) end
expire(state, 100)

redis.call('PUBLISH', topic, state.epoch .. '-' .. count .. '\n' .. message)
return state.count == state.began and 2 or 1
