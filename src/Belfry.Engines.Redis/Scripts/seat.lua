-- Seats and unseats members of one channel for the node ARGV[1]. KEYS[1] is the channel's hash of user to member; beside
-- it is a set of nodes for each user. Four arguments follow for each change: the user; the member, or nothing to unseat it;
-- a token; and "held" if the node itself has the seat, or "dead" if a survivor is emptying it.
-- Gives for each 0 if the member was or stays there, 1 if it came or went, 2 if it was the first or last.
local members, node = KEYS[1], ARGV[1]

local function seat(user, member, token, whose)
  local seats = members .. '\n' .. user
  local emptied = seats .. '\n' .. node

  -- If the answer is lost, the retry must get the same one, or nobody would announce the change.
  local outcome = members .. '\n\n' .. token
  local change = tonumber(redis.call('GET', outcome))
  if change then return change end

  change = 0
  if member ~= '' then
    redis.call('SADD', seats, node)
    redis.call('DEL', emptied)
    if redis.call('HSETNX', members, user, member) == 1 then change = redis.call('HLEN', members) == 1 and 2 or 1 end
  else
    redis.call('SREM', seats, node)
    if whose == 'dead' then redis.call('SET', emptied, 1, 'EX', 3600) end

    -- A held seat that is not here was either emptied, and its leave announced, or lost by Redis, and its leave is owed.
    local isOwed = whose == 'held' and redis.call('DEL', emptied) == 0
    if redis.call('EXISTS', seats) == 0 and (redis.call('HDEL', members, user) == 1 or isOwed) then
      change = redis.call('EXISTS', members) == 0 and 2 or 1
    end
  end

  if change > 0 then redis.call('SET', outcome, change, 'EX', 60) end
  return change
end

local changes = {}
for i = 2, #ARGV, 4 do changes[#changes + 1] = seat(ARGV[i], ARGV[i + 1], ARGV[i + 2], ARGV[i + 3]) end
return changes
