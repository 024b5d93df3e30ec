-- The commands of Redis that the gateway uses, so that its own scripts run as they are.
-- redis.c calls the four functions at the end.

local values, expiries, saved, saved_expiries
local scripts, commands = {}, {}
local now, full -- in ms; and whether it is out of memory
local has_written -- Redis checks its memory only until a script first writes

local function find(key)
  local expiry = expiries[key]
  if expiry and now > expiry then values[key], expiries[key] = nil, nil end
  return values[key]
end

local function grow()
  if full and not has_written then error({err = 'OOM command not allowed'}) end
  has_written = true
end

local function table_at(key)
  grow()
  values[key] = find(key) or {}
  return values[key]
end

local none = {}

function commands.GET(key) return find(key) or false end

function commands.SET(key, value, _, life)
  grow()
  values[key], expiries[key] = value, life and now + life
  return {ok = 'OK'}
end

function commands.DEL(key)
  local found = find(key) and 1 or 0
  values[key], expiries[key], has_written = nil, nil, true
  return found
end
commands.UNLINK = commands.DEL

function commands.PTTL(key) return not find(key) and -2 or (expiries[key] or now - 1) - now end

function commands.PEXPIRE(key, life)
  expiries[key] = find(key) and now + life
  return expiries[key] and 1 or 0
end

function commands.EXPIRE(key, life) return commands.PEXPIRE(key, life * 1000) end

function commands.TIME() return {math.floor(now / 1000), now % 1000 * 1000} end

function commands.HGET(key, field) return (find(key) or none)[field] or false end

function commands.HMGET(key, ...)
  local hash, found = find(key) or none, {...}
  for i = 1, #found do found[i] = hash[found[i]] or false end
  return found
end

function commands.HGETALL(key)
  local all = {}
  for field, value in pairs(find(key) or none) do all[#all + 1], all[#all + 2] = field, value end
  return all
end

function commands.HSET(key, field, value, ...)
  table_at(key)[field] = value
  return ... and 1 + commands.HSET(key, ...) or 1
end

function commands.HDEL(key, field)
  local hash = find(key) or {}
  local found = hash[field] and 1 or 0
  hash[field], has_written = nil, true
  return found
end

function commands.HINCRBY(key, field, step)
  local hash = table_at(key)
  hash[field] = string.format('%.0f', (hash[field] or 0) + step)
  return tonumber(hash[field])
end

-- A stream is a list of entries, each as XREAD gives it, and remembers its `top` entry.

local parsed_id, parsed_term, parsed_sequence

local function parse(id)
  if id ~= parsed_id then
    local term, sequence = id:match('(%d+)-(%d+)')
    parsed_id, parsed_term, parsed_sequence = id, tonumber(term), tonumber(sequence)
  end
  return parsed_term, parsed_sequence
end

local function is_after(entry, term, sequence)
  return entry.term > term or entry.term == term and entry.sequence > sequence
end

function commands.XADD(key, id, field, value)
  local stream, term, sequence = table_at(key), parse(id)
  if stream.top and is_after(stream.top, term, sequence - 1) then
    error({err = 'ERR The ID specified in XADD is equal or smaller than the top item'})
  end
  stream.top = {id, {field, value}, term = term, sequence = sequence}
  stream[#stream + 1] = stream.top
  return id
end

function commands.XLEN(key) return #(find(key) or none) end

function commands.XTRIM(key, _, id)
  local stream, term, sequence = find(key) or none, parse(id)
  local length = #stream
  while stream[1] and not is_after(stream[1], term, sequence - 1) do table.remove(stream, 1) end
  return length - #stream
end

-- hiredis.c does the blocking.
function commands.XREAD(_, count, word, ...)
  local key, id = select(word == 'BLOCK' and 3 or 1, ...)
  local stream, term, sequence = find(key) or none, parse(id)
  local last = #stream
  while last > 0 and is_after(stream[last], term, sequence) do last = last - 1 end
  return last < #stream and {{key, {unpack(stream, last + 1, math.min(#stream, last + count))}}}
end

function commands.XREVRANGE(key)
  local stream = find(key) or none
  return {stream[#stream]}
end

collectgarbage('setpause', 400)

redis = {}

function redis.call(name, ...) return commands[name](...) end

function redis.pcall(name, ...)
  local succeeded, result = pcall(commands[name], ...)
  if not succeeded and type(result) ~= 'table' then error(result) end
  return result
end

function redis.error_reply(text) return {err = text} end

function commands.EVAL(text, key_count, ...)
  scripts[text] = scripts[text] or assert(loadstring(text))
  KEYS, ARGV = {...}, {select(key_count + 1, ...)}
  return scripts[text]()
end

local function copy(all)
  local copied = {}
  for key, value in pairs(all) do
    copied[key] = value
    if type(value) == 'table' then
      copied[key] = {}
      for field, inner in pairs(value) do copied[key][field] = inner end
    end
  end
  return copied
end

function execute(time, is_full, is_loading, ...)
  if is_loading then return {err = 'LOADING Redis is loading the dataset in memory'} end
  now, full, has_written = time, is_full, false
  return redis.pcall(...)
end

function flush() values, expiries = {}, {} end

function save() saved, saved_expiries = copy(values), copy(expiries) end

function roll_back() values, expiries = copy(saved), copy(saved_expiries) end
