-- The start of the scripts whose small writes a full Redis must take too. Redis refuses a script's write for lack of
-- memory only if that is its first, and never refuses a command that can only free some, even if it changes nothing.
-- The allow-oom flag does the same, but needs Redis 7. KEYS[1] must be a key that does not expire.
local function evenIfFull() redis.call('PERSIST', KEYS[1]) end

