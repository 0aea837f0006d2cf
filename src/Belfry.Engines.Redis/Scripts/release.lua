-- Publishes the messages that were held back, up to a position that the replicas have.
local topic, epoch, through = ARGV[4], ARGV[5], tonumber(ARGV[6])
local state = open()
if state.epoch == epoch then release(state, through, topic) end
return 1
