/*
 * The election's keys in Redis. Replication and the switchover have the others.
 *
 *   term       a hash: `term`, the highest that was taken; `instance`, the name that took it;
 *              `network`, whose state the prefix holds; and `mended`, when and whose lease was last
 *              shortened after a step of Redis's clock
 *   lease      a string that expires: the active's run id, in 16 hex digits, a space and its name
 *   instances  a hash: for each run id, when it was last seen and its report
 *   heartbeat  a hash: `secret`, of the default heartbeat; and for each instance `at NAME`, when it
 *              was last seen and its struct contact
 *   heartbeat:NETWORK  the same, for the instances of a network that the prefix does not belong to
 *
 * Whatever only the active may write, it writes in a script that starts with STORE_FENCE. That
 * refuses any writer but the one who took the stored term. It also refuses the rightful one while
 * the key is missing or behind, as after a flush, until the election has put it back, which takes
 * one `interval`. So STORE_FENCED means "try again": only the election ends a role.
 */
#pragma once

#define STORE_TERM "term"
#define STORE_LEASE "lease"
#define STORE_INSTANCES "instances"
#define STORE_HEARTBEAT "heartbeat"

/*
 * KEYS[1] is the key STORE_TERM, ARGV[1] the writer's term in decimal, ARGV[2] its name, and the
 * last of ARGV its network, as in struct ha_config.
 */
#define STORE_FENCE                                                                  \
    "local fence = redis.call('HMGET', KEYS[1], 'term', 'instance', 'network')\n"    \
    "if fence[3] and fence[3] ~= ARGV[#ARGV] then\n"                                 \
    "  return redis.error_reply('FENCED the prefix belongs to another network')\n"   \
    "elseif fence[1] ~= ARGV[1] or fence[2] ~= ARGV[2] then\n"                       \
    "  return redis.error_reply('FENCED the term is ' .. (fence[1] or 'missing'))\n" \
    "end\n"
