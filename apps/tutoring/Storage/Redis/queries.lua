-- Reads that span several keys. ARGV[1] names one, and the rest are its arguments. Each returns a list of JSON texts.
local queries = {}

local function get_all(ids, ...)
  local records = {}
  for index, id in ipairs(ids) do records[index] = redis.call('GET', key(...) .. ':' .. id) end
  return records
end

function queries.tally()
  local stored, tally = redis.call('HGETALL', key('tally')), {}
  for index = 1, #stored, 2 do tally[stored[index]] = tonumber(stored[index + 1]) end
  tally.teachers = tally.teaching

  -- Left out while empty, which cjson would write as an object.
  local departed = redis.call('LRANGE', key('departed'), 0, -1)
  tally.departed = departed[1] and departed
  return { cjson.encode(tally) }
end

-- The tally, then the person, then their chats.
function queries.standing(role, id)
  local person = load('person', role, id) or { chats = {} }
  local place = person.ticket and redis.call('ZRANK', key('queue'), id) + 1
  local standing = cjson.encode({ state = person.state, ticket = person.ticket, place = place })
  return { queries.tally()[1], standing, unpack(get_all(person.chats, 'chat')) }
end

function queries.people(role, after, count)
  return get_all(redis.call('ZRANGEBYSCORE', key('people', role), '(' .. after, '+inf', 'LIMIT', 0, count), 'person', role)
end

function queries.chats(kind, before, count)
  return get_all(redis.call('ZREVRANGEBYSCORE', key('chats', kind), '(' .. before, '-inf', 'LIMIT', 0, count), 'chat')
end

return queries[ARGV[1]](unpack(ARGV, 2))
