-- The log of orders. KEYS[1] is a stream, and ARGV[1] says what to do:
--   append  adds the order ARGV[2], and gives its id
--   head    gives the newest id
--   read    gives some of the entries after the id ARGV[2], each as its id, its order and its least age in milliseconds
local orders, action = KEYS[1], ARGV[1]
local MOST, DAY, PAGE = 100000, 86400000, 100

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function ageOf(entry) return now - tonumber(string.match(entry[1], '%d+')) end

if action == 'append' then
  evenIfFull()
  for _, entry in ipairs(redis.call('XRANGE', orders, '-', '+', 'COUNT', 10)) do
    if ageOf(entry) > DAY then redis.call('XDEL', orders, entry[1]) end
  end
  return redis.call('XADD', orders, 'MAXLEN', '~', MOST, '*', 'order', ARGV[2])
end

if action == 'head' then
  local newest = redis.call('XREVRANGE', orders, '+', '-', 'COUNT', 1)[1]
  return newest and newest[1] or '0-0'
end

local page = {}
for _, entry in ipairs(redis.call('XRANGE', orders, ARGV[2], '+', 'COUNT', PAGE)) do
  if entry[1] ~= ARGV[2] then page[#page + 1] = { entry[1], entry[2][2], math.max(ageOf(entry) - 1, 0) } end
end
return page
