-- Sets the field ARGV[1] of the hash KEYS[1] to ARGV[2].
evenIfFull()
return redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
