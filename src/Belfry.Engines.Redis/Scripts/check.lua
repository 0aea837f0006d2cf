-- Tries what Belfry needs, and writes nothing. ARGV[1] is a namespace's channel, ARGV[2] a node's, and the rest are commands.
-- Gives INFO's text or nothing, whether a key that was not declared can be read, and the commands and channels that are denied.
local key = KEYS[1]

local function info(section)
  local text = redis.pcall('INFO', section)
  return type(text) == 'string' and text or ''
end

-- Only Redis 7 and later can be asked, and some of those insist on the right number of arguments.
local function isDenied(command, argument, most)
  for count = most, 0, -1 do
    local isAnswered, isAllowed = pcall(function()
      return redis.acl_check_cmd(command, unpack({ argument, argument, argument, argument }, 1, count))
    end)
    if isAnswered then return not isAllowed end
  end
  return false
end

local commands, channels = {}, {}
for i = 3, #ARGV do
  if isDenied(ARGV[i], key, 4) then commands[#commands + 1] = ARGV[i] end
end
for i = 1, 2 do
  if isDenied('SUBSCRIBE', ARGV[i], 1) or isDenied('PUBLISH', ARGV[i], 2) then channels[#channels + 1] = ARGV[i] end
end

local undeclared = type(redis.pcall('EXISTS', key .. ':undeclared')) == 'number' and 1 or 0
return { info('memory') .. info('persistence'), undeclared, commands, channels }
