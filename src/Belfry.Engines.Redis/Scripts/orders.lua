-- The log of orders. KEYS[1] is a sorted set of "id order" by id, which is the time in microseconds. It is no stream, so
-- that it needs no command beyond those of history. ARGV[1] says what to do:
--   append  adds the order ARGV[2], and gives its id
--   head    gives the newest id
--   read    gives some of the entries after the id ARGV[2], each as its id, its order and its age in milliseconds
local orders, action = KEYS[1], ARGV[1]
local MOST, DAY, PAGE = 100000, 86400000000, 100

local time = redis.call('TIME')
local now = time[1] * 1000000 + time[2]
local function idAt(place) return string.match(redis.call('ZRANGE', orders, place, place)[1] or '0', '%d+') end

if action == 'head' then return idAt(-1) end

if action == 'append' then
  evenIfFull()
  local id = string.format('%d', math.max(now, idAt(-1) + 1))
  redis.call('ZADD', orders, id, id .. ' ' .. ARGV[2])
  for _ = 1, 10 do
    if redis.call('ZCARD', orders) > MOST or now - idAt(0) > DAY then redis.call('ZPOPMIN', orders) end
  end
  return id
end

local page = {}
for i, entry in ipairs(redis.call('ZRANGEBYSCORE', orders, '(' .. ARGV[2], '+inf', 'LIMIT', 0, PAGE)) do
  local id, order = string.match(entry, '(%d+) (.*)')
  page[i] = { id, order, math.max(math.floor((now - id) / 1000), 0) }
end
return page
