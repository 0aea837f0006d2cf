-- Takes one from an allowance of ARGV[1] in ARGV[2] milliseconds, and gives whether there was one. KEYS[1] expires when
-- the allowance is whole again, so the time that it has left is all there is to keep.
local period = tonumber(ARGV[2])
local used = math.max(redis.call('PTTL', KEYS[1]), 0) + math.floor(period / tonumber(ARGV[1]))
if used > period then return 0 end
redis.call('SET', KEYS[1], '', 'PX', used)
return 1
