-- Renews a node's lease, or with a negative one only looks.
-- KEYS[1] is a hash of each node to two times, by Redis's own clock: when its lease ends, and from when a survivor may
-- clear up after it. Gives whether the node's lease still held, the live nodes, and one that it is to clear up.
local nodes, self, lease, grace, mayClear = KEYS[1], ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3]), ARGV[4] == '1'
local CLAIM = 15000

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local known = tonumber(string.match(redis.call('HGET', nodes, self) or '0', '%d+')) > now and 1 or 0
if lease >= 0 then
  -- A full Redis must not make the nodes take each other for dead, and so leave each other out of a revocation.
  evenIfFull()
  redis.call('HSET', nodes, self, string.format('%d %d', now + lease, now + lease + grace))
end

local live, claimed, entries = {}, '', redis.call('HGETALL', nodes)
for i = 1, #entries, 2 do
  local ends, clearAt = string.match(entries[i + 1], '(%d+) (%d+)')
  if tonumber(ends) > now then
    live[#live + 1] = entries[i]
  elseif mayClear and claimed == '' and tonumber(clearAt) <= now then
    -- Others leave it alone for a while, and take over if this survivor dies too.
    claimed = entries[i]
    redis.call('HSET', nodes, claimed, string.format('0 %d', now + CLAIM))
  end
end

return { known, live, claimed }
