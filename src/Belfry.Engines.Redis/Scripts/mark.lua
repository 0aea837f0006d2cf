-- Makes a write for WAIT to wait on, and gives the position of all that is stored before it, held back or not.
local state = open()
redis.call('HINCRBY', log, 'waits', 1)
return state.epoch .. '-' .. whole(state.count)
