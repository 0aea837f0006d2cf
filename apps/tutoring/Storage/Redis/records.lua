-- The layout, for commands.lua and queries.lua. Every key starts with KEYS[1], whose hash tag keeps all on one server.
--
--   tally             hash        the counters, and the number of people in each state
--   person:ROLE:ID    JSON        someone who is connected, with the ids of their chats
--   people:ROLE       sorted set  their ids
--   queue             sorted set  waiting students' ids, by ticket
--   departed          list        the latest tickets to leave the queue unserved
--   chat:ID           JSON        a chat
--   chats:open|ended  sorted set  chats' ids, by number
--   lines:ID          list        a chat's lines, as JSON
--   keys:ID           set         the keys of an open chat's lines
--   accounts          hash        names by id, and the count of them
--   secrets           hash
--   turn:NAME         string      expiring: which instance is announcing

local function key(...)
  return KEYS[1] .. table.concat({ ... }, ':')
end

local function load(...)
  local json = redis.call('GET', key(...))
  return json and cjson.decode(json)
end

local function save(record, ...)
  redis.call('SET', key(...), cjson.encode(record))
end

