-- Notes that all which was written before now is still here, and records a verdict if one is given for this epoch.
-- Gives the head, and the time from which the ends that await a verdict are in question, or -1 if there are none.
local judged, verdict = ARGV[4], ARGV[5]
local state = open()
local past = pastOf(state)
if judged == state.epoch then
  for _, ended in ipairs(past) do ended.verdict = ended.verdict or verdict end
  keepPast(state)
end

-- A full Redis refuses this, which can only make a later verdict more cautious.
redis.pcall('HSET', log, 'at', whole(clock()))
local _, since = doubtFrom(state, 1)
return { state.epoch .. '-' .. whole(state.head), since or -1 }
