-- Reads one page. The pattern is a channel, a wildcard, or empty for the whole namespace.
-- Gives four positions: the start, the start in the epoch of what follows it, the page's end, and the head. Then
-- lostThrough; the positions and messages in turn; the channels that have lost something after the start; the newest epoch
-- from the start on whose end is a gap; and 1 if such an end awaits its verdict, with nothing else to tell of a gap.
-- A search for the last messages that has to stop short gives only the epoch, the start so far, the count to look on before,
-- and how many it still wants. The next call passes them back, as ARGV[5] and from ARGV[10] on.
local pattern, afterEpoch, after, last = ARGV[4], ARGV[5], tonumber(ARGV[6]), tonumber(ARGV[7])
local mostMessages, mostBytes = tonumber(ARGV[8]), tonumber(ARGV[9])
local STRIDE, MOST_LOOKED_AT = 200, 20000

local prefix, stars = string.match(pattern, '^(.*/)(%*%*?)$')
local isName = pattern ~= '' and not prefix
local index = isName and log .. ':' .. pattern or all

local function matches(channel)
  if not prefix then return true end
  return string.sub(channel, 1, #prefix) == prefix and (stars == '**' or not string.find(channel, '/', #prefix + 1, true))
end

-- Calls visit(count, whether it matches) for the entries beyond a count, forwards or backwards, until that gives false.
local function walk(command, from, to, visit)
  while true do
    local entries = redis.call(command, index, '(' .. whole(from), to, 'LIMIT', 0, STRIDE)
    for _, entry in ipairs(entries) do
      local count, rest = string.match(entry, '^(%d+) (.*)$')
      from = tonumber(count)
      if not visit(from, matches(rest)) then return end
    end
    if #entries < STRIDE then return end
  end
end

local state = open()
expire(state, 10000)

local function epochOf(count)
  for _, ended in ipairs(count <= state.began and pastOf(state) or {}) do
    if count <= ended.last and not ended.aside then return ended.epoch end
  end
  return state.epoch
end

local function positionAfter(count) return epochOf(count + 1) .. '-' .. whole(count) end

local start, startEpoch = state.head, nil
if after >= 0 and afterEpoch == state.epoch then
  if after <= state.head then start, startEpoch = after, afterEpoch end
elseif after >= 0 then
  local ended = findEnded(state, afterEpoch)
  if ended then start = math.min(after, ended.last) end
  if ended and after == start and not ended.aside then startEpoch = afterEpoch end
elseif last > 0 then
  local before, stepsLeft = state.head + 1, MOST_LOOKED_AT
  if afterEpoch == state.epoch then start, before, last = tonumber(ARGV[10]), tonumber(ARGV[11]), tonumber(ARGV[12]) end
  walk('ZREVRANGEBYSCORE', before, '-inf', function(count, matching)
    if matching then start, last = count - 1, last - 1 end
    before, stepsLeft = count, stepsLeft - 1
    return last > 0 and stepsLeft > 0
  end)
  if last > 0 and stepsLeft == 0 then return { state.epoch, start, before, last } end
end

local page, through, bytes, lookedAt = {}, state.head, 0, 0
if start < state.head then
  walk('ZRANGEBYSCORE', start, whole(state.head), function(count, matching)
    if #page >= 2 * mostMessages or bytes >= mostBytes or lookedAt >= MOST_LOOKED_AT then
      through = count - 1
      return false
    end
    lookedAt = lookedAt + 1
    local message = matching and redis.call('HGET', messages, whole(count))
    if message then
      page[#page + 1], page[#page + 2], bytes = epochOf(count) .. '-' .. whole(count), message, bytes + #message + 64
    end
    return true
  end)
end

local lostThrough, losers = state.forgotten, {}
if isName then
  lostThrough = math.max(lostThrough, tonumber(redis.call('ZSCORE', lost, pattern)) or 0)
else
  local marks = redis.call('ZRANGEBYSCORE', lost, '(' .. whole(start), '+inf', 'WITHSCORES')
  for i = 1, #marks, 2 do
    if matches(marks[i]) then
      lostThrough = math.max(lostThrough, tonumber(marks[i + 1]))
      if pattern == '' and state.forgotten <= start then losers[#losers + 1] = marks[i] end
    end
  end
end

local isUsable = startEpoch ~= nil
startEpoch = startEpoch or epochOf(start + 1)
local gapAfter, unsettled
if startEpoch ~= state.epoch then gapAfter, unsettled = doubtFrom(state, (select(2, findEnded(state, startEpoch)))) end

return {
  startEpoch .. '-' .. whole(start), positionAfter(start), positionAfter(through), positionAfter(state.head),
  math.min(lostThrough, state.head), page, losers, gapAfter or '', isUsable and unsettled and not gapAfter and 1 or 0,
}
