-- A node's sessions by user. KEYS[1] is the hash of leases, and KEYS[2] the sorted set of the node ARGV[1], whose entries
-- are "user:number"; another node's set has that node's name at its end. ARGV[2] says what to do:
--   add    adds the entry ARGV[3], unless the user ARGV[4] has ARGV[5] on the living nodes; gives whether it did
--   clear  empties the set
--   list   adds the entries from ARGV[3] on
local leases, own, self, action = KEYS[1], KEYS[2], ARGV[1], ARGV[2]
if action == 'clear' then return redis.call('DEL', own) end

evenIfFull()
if action == 'list' then
  for i = 3, #ARGV do redis.call('ZADD', own, 0, ARGV[i]) end
  return 1
end

local function countOn(node)
  return redis.call('ZLEXCOUNT', string.sub(own, 1, -#self - 1) .. node, '[' .. ARGV[4] .. ':', '(' .. ARGV[4] .. ';')
end

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local count, nodes = countOn(self), redis.call('HGETALL', leases)
for i = 1, #nodes, 2 do
  if nodes[i] ~= self and tonumber(string.match(nodes[i + 1], '%d+')) > now then count = count + countOn(nodes[i]) end
end

if count >= tonumber(ARGV[5]) then return 0 end
redis.call('ZADD', own, 0, ARGV[3])
return 1
