-- Adds and removes members of one channel for the node ARGV[1]. KEYS[1] is the channel's hash of user to member; beside
-- it is a set of nodes for each user. Four arguments follow for each change: the user; the member, or nothing to remove it;
-- a token; and "held" if the node itself has the membership, or "dead" if a survivor is ending it.
-- Gives for each 0 if the member was or stays there, 1 if it came or went, 2 if it was the first or last.
local members, node = KEYS[1], ARGV[1]

local function apply(user, member, token, whose)
  local nodes = members .. '\n' .. user
  local endedBySurvivor = nodes .. '\n' .. node

  -- If the answer is lost, the retry must get the same one, or nobody would announce the change.
  local outcome = members .. '\n\n' .. token
  local change = tonumber(redis.call('GET', outcome))
  if change then return change end

  change = 0
  if member ~= '' then
    redis.call('SADD', nodes, node)
    redis.call('DEL', endedBySurvivor)
    if redis.call('HSETNX', members, user, member) == 1 then change = redis.call('HLEN', members) == 1 and 2 or 1 end
  else
    redis.call('SREM', nodes, node)
    if whose == 'dead' then redis.call('SET', endedBySurvivor, 1, 'EX', 3600) end

    -- A held membership that is missing was ended by a survivor, who announced it, or lost by Redis, so its leave is owed.
    local isOwed = whose == 'held' and redis.call('DEL', endedBySurvivor) == 0
    if redis.call('EXISTS', nodes) == 0 and (redis.call('HDEL', members, user) == 1 or isOwed) then
      change = redis.call('EXISTS', members) == 0 and 2 or 1
    end
  end

  if change > 0 then redis.call('SET', outcome, change, 'EX', 60) end
  return change
end

local changes = {}
for i = 2, #ARGV, 4 do changes[#changes + 1] = apply(ARGV[i], ARGV[i + 1], ARGV[i + 2], ARGV[i + 3]) end
return changes
