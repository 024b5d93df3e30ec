/* Pools: their members, their identity and who owns each hash value and NRI. */
#include "gateway/config/resolve.h"

#include <strings.h>

#define KIND_POOL "pool"

static const char *role_phrase(enum node_role role)
{
    return role == ROLE_VLR ? "a VLR" : "an SGSN";
}

static bool add_member(struct loader *loader, const struct member_settings *member, pool_id id)
{
    struct topology *topology = loader->config->topology;
    struct node_pool *pool = &topology->pools[id];
    unsigned line = LINE_OF(member, node);
    struct node *node = node_named(loader, line, member->node);
    if (!node)
        return false;
    if (node->pool != NO_POOL)
        return refuse(loader, line,
                      "node %s is already a member of pool %s; expected a node in one pool, once",
                      quoted(node->name).text, quoted(topology->pools[node->pool].name).text);

    if (pool->member_count == 0) {
        pool->role = node->role;
        pool->ssn = node->ssn;
    }
    if (node->role != pool->role)
        return refuse(loader, line,
                      "node %s is %s, but the first member of pool %s is %s; expected members of "
                      "one role",
                      quoted(node->name).text, role_phrase(node->role), quoted(pool->name).text,
                      role_phrase(pool->role));
    if (node->role == ROLE_SGSN && member->hash.count)
        return refuse(loader, LINE_OF(member, hash),
                      "node %s is an SGSN, and only VLRs are chosen by hash; expected no hash",
                      quoted(node->name).text);
    if (node->role == ROLE_SGSN && member->nri.count)
        return refuse(loader, LINE_OF(member, nri),
                      "node %s is an SGSN, and only VLRs are chosen by NRI; expected no nri",
                      quoted(node->name).text);
    node->pool = id;
    node->rank = pool->member_count;
    pool->members[pool->member_count++] = node - topology->nodes;
    return true;
}

static bool claim_identity(struct loader *loader, const struct pool_settings *given,
                           const struct node_pool *pool)
{
    const struct topology *topology = loader->config->topology;
    struct phrase owner = phrase("pool %s", quoted(pool->name).text);
    if (pool->point_code != topology->point_code &&
        !claim_point_code(loader, LINE_OF(given, point_code), pool->point_code, owner.text))
        return false;
    for (size_t i = 0; i < pool->member_count; i++)
        if (topology->nodes[pool->members[i]].number == pool->number)
            return true;
    return claim_number(loader, LINE_OF(given, number), pool->number, owner.text);
}

/* Either every member has `hash`, or none has and the values are split evenly. */
static bool complete_ranges(struct loader *loader, struct pool_settings *given)
{
    size_t count = given->members.count;
    bool explicit = GIVEN(&given->members.at[0], hash);
    for (size_t i = 0; i < count; i++) {
        struct member_settings *member = &given->members.at[i];
        if (GIVEN(member, hash) != explicit)
            return refuse(loader, member->origin.line,
                          "only some members of pool %s have hash; expected it on all or on none, "
                          "and hash: [] on a spare",
                          quoted(given->name).text);
        if (explicit)
            continue;
        member->hash.at = take_kept(loader, sizeof *member->hash.at);
        if (!member->hash.at)
            return false;
        member->hash.count = 1;
        member->hash.at->first = i * TOPOLOGY_HASH_VALUES / count;
        member->hash.at->last = (i + 1) * TOPOLOGY_HASH_VALUES / count - 1;
    }
    return true;
}

/* Gives a member the values in `ranges`, which is its key `name`. `owners` has room for them. */
static bool take_ranges(struct loader *loader, const struct member_settings *member,
                        const struct ranges *ranges, const char *name, node_id *owners,
                        node_id node)
{
    const struct node *nodes = loader->config->topology->nodes;
    for (size_t i = 0; i < ranges->count; i++) {
        struct range range = ranges->at[i];
        for (unsigned value = range.first; value <= range.last; value++) {
            if (owners[value] != NO_NODE)
                return refuse(loader, origin_line(&member->origin, ranges),
                              "%s %u-%u of %s overlaps a range of %s at %u; expected each value "
                              "to have one owner",
                              name, range.first, range.last, quoted(member->node).text,
                              quoted(nodes[owners[value]].name).text, value);
            owners[value] = node;
        }
    }
    return true;
}

/* The line of the range that ends just before a gap or, for a gap at 0, starts just after it. */
static unsigned line_beside(const struct pool_settings *given, const struct node_pool *pool,
                            struct range gap)
{
    unsigned beside = gap.first > 0 ? gap.first - 1 : gap.last + 1;
    for (size_t i = 0; beside < TOPOLOGY_HASH_VALUES && i < pool->member_count; i++)
        if (pool->members[i] == pool->owners[beside])
            return LINE_OF(&given->members.at[i], hash);
    return LINE_OF(given, members);
}

static bool assign_owners(struct loader *loader, const struct pool_settings *given,
                          struct node_pool *pool)
{
    for (size_t value = 0; value < TOPOLOGY_HASH_VALUES; value++)
        pool->owners[value] = NO_NODE;
    for (size_t i = 0; i < pool->member_count; i++)
        if (!take_ranges(loader, &given->members.at[i], &given->members.at[i].hash, "hash",
                         pool->owners, pool->members[i]))
            return false;

    struct range gap = {0};
    while (gap.first < TOPOLOGY_HASH_VALUES && pool->owners[gap.first] != NO_NODE)
        gap.first++;
    if (gap.first == TOPOLOGY_HASH_VALUES)
        return true;
    gap.last = gap.first;
    while (gap.last + 1 < TOPOLOGY_HASH_VALUES && pool->owners[gap.last + 1] == NO_NODE)
        gap.last++;
    return refuse(loader, line_beside(given, pool, gap),
                  "the hash ranges of pool %s leave a gap at %u-%u; expected them to cover 0-999",
                  quoted(pool->name).text, gap.first, gap.last);
}

static bool nris_fit(struct loader *loader, const struct member_settings *member,
                     const struct node_pool *pool)
{
    if (member->nri.count && !pool->nri_bits)
        return refuse(loader, LINE_OF(member, nri),
                      "%s has nri, but pool %s has no nri_bits; expected nri_bits, the length of "
                      "the NRI in the VLRs' TMSIs",
                      quoted(member->node).text, quoted(pool->name).text);
    for (size_t i = 0; i < member->nri.count; i++)
        if (member->nri.at[i].last >> pool->nri_bits)
            return refuse(loader, LINE_OF(member, nri),
                          "nri %u of %s does not fit nri_bits %u; expected values from 0 to %u",
                          member->nri.at[i].last, quoted(member->node).text, pool->nri_bits,
                          (1U << pool->nri_bits) - 1);
    return true;
}

/* An NRI need not have an owner: it may be another pool's, or the null NRI. */
static bool assign_nris(struct loader *loader, const struct pool_settings *given,
                        struct node_pool *pool)
{
    size_t values = (size_t)1 << pool->nri_bits;
    node_id *owners = take_kept(loader, values * sizeof *owners);
    if (!owners)
        return false;
    for (size_t value = 0; value < values; value++)
        owners[value] = NO_NODE;
    pool->nri_owners = pool->nri_bits ? owners : NULL;
    for (size_t i = 0; i < pool->member_count; i++) {
        const struct member_settings *member = &given->members.at[i];
        if (!nris_fit(loader, member, pool) ||
            !take_ranges(loader, member, &member->nri, "nri", owners, pool->members[i]))
            return false;
    }
    return true;
}

bool resolve_pool(struct loader *loader, struct pool_settings *given, pool_id id)
{
    struct topology *topology = loader->config->topology;
    struct node_pool *pool = &topology->pools[id];
    if (!claim(loader, LINE_OF(given, name), "pool name", quoted(given->name).text, "a pool",
               "expected a name of its own"))
        return false;
    struct symbol *symbol = symbol_make(loader, KIND_POOL, given->name);
    if (!symbol)
        return false;
    symbol->thing = pool;
    if (!GIVEN(given, point_code))
        given->point_code = topology->point_code;
    snprintf(pool->name, sizeof pool->name, "%s", given->name);
    pool->number = given->number;
    pool->point_code = given->point_code;
    pool->reject_cause = given->reject_cause;
    pool->reset_policy = given->reset_policy;
    pool->reset_timeout = given->reset_timeout;
    pool->reset_repeats = given->reset_repeats;
    pool->reset_interval = given->reset_interval;
    pool->silent_after = given->silent_after;
    pool->evacuate_after = given->evacuate_after;
    pool->non_broadcast_lai = given->non_broadcast_lai;
    pool->nri_bits = given->nri_bits;

    for (size_t i = 0; i < given->members.count; i++)
        if (!add_member(loader, &given->members.at[i], id))
            return false;
    if (!claim_identity(loader, given, pool))
        return false;
    if (pool->role == ROLE_VLR)
        return complete_ranges(loader, given) && assign_owners(loader, given, pool) &&
               assign_nris(loader, given, pool);
    return !pool->nri_bits ||
           refuse(loader, LINE_OF(given, nri_bits),
                  "pool %s is of SGSNs, and only VLRs are chosen by NRI; expected no nri_bits",
                  quoted(pool->name).text);
}

/* A far pool counts as a whole, since its members must all agree on what a reset names. */
static bool show_to(struct loader *loader, unsigned line, const struct node_pool *pool,
                    const char *name, bool *shown)
{
    const struct topology *topology = loader->config->topology;
    const struct symbol *symbol = symbol_find(loader, KIND_POOL, name);
    const struct node_pool *far = symbol ? symbol->thing : NULL;
    if (far && far->role != pool->role) {
        for (size_t i = 0; i < far->member_count; i++)
            shown[far->members[i]] = true;
        return true;
    }
    const struct node *node = node_named(loader, line, name);
    if (!node)
        return false;
    if (node->role == pool->role)
        return refuse(
            loader, line,
            "node %s is %s, like the members of pool %s; expected a node or pool of the other role",
            quoted(name).text, role_phrase(node->role), quoted(pool->name).text);
    if (node->pool != NO_POOL)
        return refuse(loader, line, "node %s is a member of pool %s; expected that pool's name",
                      quoted(name).text, quoted(topology->pools[node->pool].name).text);
    shown[node->id] = true;
    return true;
}

bool resolve_audience(struct loader *loader, struct pool_settings *given, pool_id id)
{
    static char *everyone[] = {"all"};
    if (!GIVEN(given, shown_to) ||
        (given->shown_to.count == 1 && strcasecmp(given->shown_to.at[0], everyone[0]) == 0)) {
        given->shown_to.at = everyone;
        given->shown_to.count = 1;
        return true;
    }
    struct topology *topology = loader->config->topology;
    bool *shown = take_kept(loader, topology->node_count * sizeof *shown);
    topology->pools[id].shown_to = shown;
    for (size_t i = 0; shown && i < given->shown_to.count; i++)
        if (!show_to(loader, LINE_OF(given, shown_to), &topology->pools[id], given->shown_to.at[i],
                     shown))
            return false;
    return shown;
}
