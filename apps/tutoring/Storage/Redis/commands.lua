-- Carries out a batch of commands, as CommandWriter.cs does in SQL, and returns each change as JSON.
local now, most_per_teacher, departures_kept = tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])
local changes = {}

local function note(type, change)
  change.type = type
  changes[#changes + 1] = cjson.encode(change)
end

local function note_person(role, id)
  note('personChanged', { person = { role = role, id = id } })
end

local function count(counter, by)
  return redis.call('HINCRBY', key('tally'), counter, by)
end

local function save_person(person)
  save(person, 'person', person.role, person.id)
end

-- Moves someone to another state, or with none, out of the counts.
local function set_state(person, state)
  if person.state then count(person.state, -1) end
  if state then count(state, 1) end
  if person.ticket then redis.call('ZREM', key('queue'), person.id) end
  person.state, person.ticket = state, nil
  return count('version', 1)
end

-- The version is never the same twice, so it serves as a ticket. A negative one is ahead of all others.
local function enqueue(student, sign)
  local ticket = sign * set_state(student, 'waiting')
  student.ticket, student.chats = ticket, {}
  redis.call('ZADD', key('queue'), ticket, student.id)
end

local function load_open(id)
  local chat = load('chat', id)
  return chat and not chat.endedAt and chat
end

local function end_chat(chat, ending)
  local teacher = load('person', 'teacher', chat.teacherId)
  if teacher then
    for index, id in ipairs(teacher.chats) do
      if id == chat.id then table.remove(teacher.chats, index) end
    end
    save_person(teacher)
  end

  chat.endedAt, chat.ending = now, ending
  save(chat, 'chat', chat.id)
  redis.call('ZREM', key('chats', 'open'), chat.id)
  redis.call('ZADD', key('chats', 'ended'), chat.number, chat.id)
  redis.call('DEL', key('keys', chat.id))
  note('chatEnded', { chat = chat })
  note_person('teacher', chat.teacherId)
  note_person('student', chat.studentId)
end

local commands = {}

function commands.connect(command)
  local role, id = command.person.role, command.person.id
  local person = load('person', role, id) or { role = role, id = id, name = redis.call('HGET', key('accounts'), id) or nil, chats = {} }
  if role == 'student' and (not person.state or person.state == 'finished') then
    enqueue(person, 1)
  elseif not person.state then
    set_state(person, 'teaching')
  elseif person.connection ~= command.connection then
    for _, chat in ipairs(person.chats) do note('chatOffered', { chat = load('chat', chat), role = role }) end
  end

  person.connection = command.connection
  save_person(person)
  redis.call('ZADD', key('people', role), id, id)
  note_person(role, id)
end

function commands.leave(command)
  local person = load('person', command.person.role, command.person.id)
  if not person then return end

  if person.ticket then
    count('departures', 1)
    redis.call('RPUSH', key('departed'), person.ticket)
    redis.call('LTRIM', key('departed'), -departures_kept, -1)
  end
  set_state(person, nil)
  redis.call('DEL', key('person', person.role, person.id))
  redis.call('ZREM', key('people', person.role), person.id)

  -- Newest first, as each goes in front of the one before.
  for index = #person.chats, 1, -1 do
    local chat = load_open(person.chats[index])
    if chat and person.role == 'teacher' then
      local student = load('person', 'student', chat.studentId)
      enqueue(student, -1)
      save_person(student)
      count('advanced', -1)
    end
    if chat then end_chat(chat, person.role .. '-left') end
  end
  note_person(person.role, person.id)
end

function commands.claim(command)
  local teacher = load('person', 'teacher', command.teacherId)
  local next_id = teacher and #teacher.chats < most_per_teacher and redis.call('ZRANGE', key('queue'), 0, 0)[1]
  if not next_id then return end

  local student = load('person', 'student', next_id)
  local chat = {
    number = count('chats', 1), id = command.chatId, startedAt = now, joined = {},
    teacherId = teacher.id, teacherName = teacher.name, studentId = student.id, studentName = student.name,
  }
  save(chat, 'chat', chat.id)
  redis.call('ZADD', key('chats', 'open'), chat.number, chat.id)
  set_state(student, 'chatting')
  count('advanced', 1)
  for _, member in ipairs({ teacher, student }) do
    table.insert(member.chats, chat.id)
    save_person(member)
    note('chatOffered', { chat = chat, role = member.role })
    note_person(member.role, member.id)
  end
end

function commands.join(command)
  local chat = load_open(command.chatId)
  if not chat or chat.joined[command.role] then return end

  chat.joined[command.role] = true
  save(chat, 'chat', chat.id)
  if chat.joined.teacher and chat.joined.student then note('chatReady', { chat = chat }) end
end

function commands.say(command)
  local chat = load_open(command.chatId)
  if not chat then return end

  local number = redis.call('LLEN', key('lines', chat.id)) + 1
  if command.key and redis.call('SADD', key('keys', chat.id), command.role .. ':' .. command.key) == 0 then return end

  local line = { number = number, role = command.role, message = command.message, time = now, key = command.key }
  redis.call('RPUSH', key('lines', chat.id), cjson.encode(line))
  note('lineAdded', { chat = chat, line = line, data = command.data })
end

function commands.terminate(command)
  local chat = load_open(command.chatId)
  if not chat then return end

  local student = load('person', 'student', chat.studentId)
  set_state(student, 'finished')
  save_person(student)
  end_chat(chat, 'terminated')
end

for _, command in ipairs(cjson.decode(ARGV[1])) do
  local succeeded, failure = pcall(commands[command.type], command)
  if not succeeded then note('commandFailed', { reason = type(failure) == 'table' and failure.err or tostring(failure) }) end
end
return changes
