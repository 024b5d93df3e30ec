/* Which nodes each drill can be done to. */
#include "bench/profile/drilling.h"

/* Whether it shares a region with a far node, and each of the two is or is not seen as a pool. */
static bool meets(const struct drilling *drilling, const struct node *node, bool as_pool,
                  bool far_as_pool)
{
    const struct wire *wire = &drilling->rig.wire;
    const struct cast *cast = &drilling->rig.cast;
    for (const struct region *region = cast->regions; region < cast->regions + cast->region_count;
         region++) {
        if (region->sgsn != node->id && region->vlrs != cast_group_of(wire, node->id))
            continue;
        node_id far = node->role == ROLE_VLR ? region->sgsn : wire->names[region->vlrs].members[0];
        if ((wire_seen(wire, node->id, far) != node->id) == as_pool &&
            (wire_seen(wire, far, node->id) != far) == far_as_pool)
            return true;
    }
    return false;
}

static bool is_member(const struct drilling *drilling, const struct node *node, enum node_role role)
{
    return node->role == role &&
           (meets(drilling, node, true, false) || meets(drilling, node, true, true));
}

static const struct node_pool *pool_of(const struct drilling *drilling, const struct node *node)
{
    return &drilling->topology->pools[node->pool];
}

bool fits_sgsn_before_pool(const struct drilling *drilling, const struct node *node)
{
    return node->role == ROLE_SGSN && meets(drilling, node, false, true);
}

bool fits_vlr_before_pool(const struct drilling *drilling, const struct node *node)
{
    return node->role == ROLE_VLR && node->pool == NO_POOL && meets(drilling, node, false, true);
}

bool fits_plain_sgsn(const struct drilling *drilling, const struct node *node)
{
    return node->role == ROLE_SGSN && meets(drilling, node, false, false);
}

bool fits_plain_vlr(const struct drilling *drilling, const struct node *node)
{
    return node->role == ROLE_VLR && node->pool == NO_POOL && meets(drilling, node, false, false);
}

bool fits_standard_vlr(const struct drilling *drilling, const struct node *node)
{
    return is_member(drilling, node, ROLE_VLR) &&
           pool_of(drilling, node)->reset_policy == RESET_STANDARD;
}

bool fits_spreading_vlr(const struct drilling *drilling, const struct node *node)
{
    return is_member(drilling, node, ROLE_VLR) &&
           pool_of(drilling, node)->reset_policy == RESET_SPREAD;
}

bool fits_absorbing_vlr(const struct drilling *drilling, const struct node *node)
{
    return is_member(drilling, node, ROLE_VLR) &&
           pool_of(drilling, node)->reset_policy == RESET_ABSORB;
}

bool fits_sgsn_member(const struct drilling *drilling, const struct node *node)
{
    return is_member(drilling, node, ROLE_SGSN);
}

bool fits_shared_sgsn_pool(const struct drilling *drilling, const struct node *node)
{
    return is_member(drilling, node, ROLE_SGSN) && pool_of(drilling, node)->member_count > 1;
}

bool fits_shared_pool(const struct drilling *drilling, const struct node *node)
{
    if (!is_member(drilling, node, ROLE_VLR) || pool_of(drilling, node)->member_count < 2)
        return false;
    for (size_t v = 0; v < TOPOLOGY_HASH_VALUES; v++)
        if (pool_of(drilling, node)->owners[v] == node->id)
            return true;
    return false;
}

/* An SGSN that addresses it by its own number would have no other VLR to turn to. */
bool fits_mortal_vlr(const struct drilling *drilling, const struct node *node)
{
    return fits_shared_pool(drilling, node) && !meets(drilling, node, false, false) &&
           !meets(drilling, node, false, true) && node->route_count == 1 &&
           drilling->topology->link_sets[node->routes[0].link_set].node == node->id;
}

bool fits_protected_vlr(const struct drilling *drilling, const struct node *node)
{
    return node->role == ROLE_VLR && node->overload.update_rate && drilling->rig.cast.region_count;
}

bool fits_unprotected_vlr(const struct drilling *drilling, const struct node *node)
{
    return node->role == ROLE_VLR && !node->overload.update_rate && drilling->rig.cast.region_count;
}
