#include "tests/simulator/network/redis.h"

#include <inttypes.h>
#include <lauxlib.h>
#include <lualib.h>

#include "redis_lua.h"
#include "tests/simulator/story.h"

#define CLOCK_START_MS 1700000000000
#define GRAIN 32
#define SMALL_MAX 512

struct redis_faults redis_faults;

static lua_State *lua;

/* The small blocks that Lua has freed, by size. Through malloc they took a fifth of a run's time.
 */
static void *spare[SMALL_MAX / GRAIN + 1];

static void *reallocate(void *context, void *old, size_t old_size, size_t size)
{
    extern __typeof__(realloc) __real_realloc;
    (void)context;
    size_t old_class = (old_size + GRAIN - 1) / GRAIN, class = (size + GRAIN - 1) / GRAIN;
    if (class == old_class)
        return old;
    void *block = NULL;
    if (class < COUNT_OF(spare) && spare[class]) {
        block = spare[class];
        spare[class] = *(void **)block;
    } else if (size) {
        block = __real_realloc(NULL, class * GRAIN);
    }
    if (old && block)
        memcpy(block, old, min_u64(size, old_size));
    if (old && old_class < COUNT_OF(spare)) {
        *(void **)old = spare[old_class];
        spare[old_class] = old;
    } else {
        free(old);
    }
    return block;
}

static void call(int arguments, int results)
{
    if (lua_pcall(lua, arguments, results, 0) != 0)
        violation("a script in Redis has failed: %s", lua_tostring(lua, -1));
}

static void call_by_name(const char *name)
{
    lua_getglobal(lua, name);
    call(0, 0);
}

void redis_flush(void)
{
    call_by_name("flush");
}

void redis_save(void)
{
    call_by_name("save");
}

void redis_roll_back(void)
{
    call_by_name("roll_back");
}

/* A reply is one block, filled from its start. */
static void *take_room(char **room, size_t size)
{
    *room += round_up(size, sizeof(void *));
    return *room - round_up(size, sizeof(void *));
}

/* Replaces a table that stands for an error or a status by its text. Returns the reply's type. */
static int type_of_top(void)
{
    int type = lua_type(lua, -1);
    if (type != LUA_TTABLE)
        return type == LUA_TSTRING   ? REDIS_REPLY_STRING
               : type == LUA_TNUMBER ? REDIS_REPLY_INTEGER
                                     : REDIS_REPLY_NIL;
    for (int i = 0; i < 2 && !lua_objlen(lua, -1); i++) {
        lua_getfield(lua, -1, i ? "ok" : "err");
        if (lua_isstring(lua, -1)) {
            lua_remove(lua, -2);
            return i ? REDIS_REPLY_STATUS : REDIS_REPLY_ERROR;
        }
        lua_pop(lua, 1);
    }
    return REDIS_REPLY_ARRAY;
}

/* Pops a value, by Redis's rules for what a script returns. With NULL it only finds the size. */
static size_t take_reply(char **room)
{
    redisReply reply = {.type = type_of_top()};
    redisReply *place = room ? take_room(room, sizeof reply) : NULL;
    size_t size = sizeof reply;
    if (reply.type == REDIS_REPLY_INTEGER) {
        reply.integer = (long long)lua_tonumber(lua, -1);
    } else if (reply.type == REDIS_REPLY_ARRAY) {
        reply.elements = lua_objlen(lua, -1);
        reply.element = room ? take_room(room, reply.elements * sizeof(void *)) : NULL;
        for (size_t i = 0; i < reply.elements; i++) {
            if (room)
                reply.element[i] = (redisReply *)*room;
            lua_rawgeti(lua, -1, (int)i + 1);
            size += sizeof(void *) + take_reply(room);
        }
    } else if (reply.type != REDIS_REPLY_NIL) {
        const char *text = lua_tolstring(lua, -1, &reply.len);
        size += round_up(reply.len + 1, sizeof(void *));
        reply.str = room ? memcpy(take_room(room, reply.len + 1), text, reply.len + 1) : NULL;
    }
    if (place)
        *place = reply;
    lua_pop(lua, 1);
    return size;
}

redisReply *redis_execute(size_t count, const char *const *words, const size_t *lengths)
{
    int64_t milliseconds =
        CLOCK_START_MS + (int64_t)(virtual_now / MILLISECOND) + redis_faults.clock_ms;
    lua_getglobal(lua, "execute");
    lua_pushnumber(lua, (lua_Number)milliseconds);
    lua_pushboolean(lua, redis_faults.full > 0);
    lua_pushboolean(lua, redis_faults.loading > 0);
    for (size_t i = 0; i < count; i++)
        lua_pushlstring(lua, words[i], lengths[i]);
    call((int)count + 3, 1);
    lua_pushvalue(lua, -1);
    char *room = malloc(take_reply(NULL));
    redisReply *reply = (redisReply *)room;
    take_reply(&room);
    return reply;
}

void redis_begin(uint64_t term)
{
    if (!lua) {
        lua = lua_newstate(reallocate, NULL);
        luaL_openlibs(lua);
        lua_checkstack(lua, 2 * REDIS_WORDS_MAX);
        luaL_loadstring(lua, REDIS_LUA);
        call(0, 0);
    }
    lua_settop(lua, 0);
    redis_faults = (struct redis_faults){0};
    redis_flush();
    char text[24];
    const char *words[] = {"HSET", "gsgw:term", "term", text, "instance", "c"};
    size_t lengths[COUNT_OF(words)];
    snprintf(text, sizeof text, "%" PRIu64, term);
    for (size_t i = 0; i < COUNT_OF(words); i++)
        lengths[i] = strlen(words[i]);
    free(redis_execute(COUNT_OF(words), words, lengths));
    redis_connections_begin();
}
