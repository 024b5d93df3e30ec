"""A prefix in Redis belongs to one network, and the election's keys do not stay for ever."""
import time

from lab import attach, bssap, eventually
from lab.pair import ALONE, OUTLAST_BRISK, Pair, attach_one, cuttable_pair, promote

KEYS = ["term", "instances", "heartbeat"]
THREE_DAYS = 3 * 24 * 3600

# Leaves the keys as commit 9b15dde does: no network, and reports that end with the name.
AS_RELEASED = """
redis.call('HDEL', 'gsgw:term', 'network')
redis.call('DEL', 'gsgw:heartbeat')
redis.call('PEXPIRE', 'gsgw:lease', 60000)
local all = redis.call('HGETALL', 'gsgw:instances')
for i = 1, #all, 2 do
  redis.call('HSET', 'gsgw:instances', all[i], all[i + 1]:sub(1, 62 + all[i + 1]:byte(62)))
end
return redis.call('GET', 'gsgw:lease')"""


def problem_with(gateway, *words):
    eventually(lambda: all(word in str(gateway.status()["ha_problem"]) for word in words),
               f"a problem with {words}")


def mistyped_pair(lab):
    pair = cuttable_pair(lab, heartbeat=False, mode="own-addresses")
    pair.configs["b"]["gateway"]["point_code"] = 2
    promote(pair.start("a"))
    problem_with(pair.start("b"), '"itu-2-1"', '"itu-2-2"', "ha.prefix", "gsgw:term")
    return pair


def test_a_standby_with_a_mistyped_point_code_neither_serves_nor_writes(lab):
    pair = mistyped_pair(lab)
    pair.expect_steady()
    pair.b.stop()
    pair.start("b")
    pair.expect_steady()
    pair.a.expect_status(peer=None, redis_up=True)
    pair.b.expect_status(redis_up=False)
    assert pair.redis.cli("hlen", "gsgw:instances") == "1"
    assert pair.redis.cli("hexists", "gsgw:heartbeat", "at b") == "0"


def test_a_flush_does_not_give_it_the_prefix(lab):
    pair = mistyped_pair(lab)
    promote(pair.b)
    for lose in pair.redis.flush, pair.redis.restart, lambda: pair.redis.cli("del", "gsgw:term"):
        lose()
        eventually(lambda: pair.redis.cli("hget", "gsgw:term", "network") == "itu-2-1", "the bond")
    pair.a.expect_status(role="active", redis_up=True)
    pair.b.expect_status(role="active", redis_up=False)


def test_an_active_whose_prefix_is_taken_serves_on(lab):
    pair = Pair(lab, timers=ALONE)
    gateway = pair.start("a", role="active", redis_up=True)
    peers = lab.connect("sgsn1", "vlr1")
    pair.redis.cli("hset", "gsgw:term", "network", "ansi-0-7", "term", 99)
    problem_with(gateway, "ansi-0-7")
    time.sleep(OUTLAST_BRISK)
    attach(*peers, bssap.subscriber())
    gateway.expect_status(role="active", term=1, redis_up=False)
    assert pair.redis.cli("exists", "gsgw:lease") == "0"


def test_after_a_new_point_code_the_cure_that_is_named_works(lab):
    pair = Pair(lab, timers=ALONE)
    pair.start("a", role="active").stop()
    pair.configs["a"]["gateway"]["point_code"] = 2
    gateway = pair.start("a", role="active", redis_up=False)
    problem_with(gateway, "delete the keys")
    keys = gateway.status()["ha_problem"].partition("delete the keys ")[2].split(" and ")
    pair.redis.cli("del", *keys)
    gateway.expect_status(redis_up=True, ha_problem=None)
    assert pair.redis.cli("hget", "gsgw:term", "network") == "itu-2-2"


def test_a_pair_with_a_new_point_code_finds_its_heartbeat_and_has_one_active(lab):
    pair = cuttable_pair(lab, heartbeat=False, mode="own-addresses")
    for gateway in reversed(pair.start_both()):
        gateway.stop()
    for config in pair.configs.values():
        config["gateway"]["point_code"] = 2
    pair.start("a", role="active", redis_up=False)
    pair.start("b", redis_up=False)
    pair.expect_heartbeat()
    pair.expect_steady()
    assert pair.redis.cli("hget", "gsgw:term", "network") == "itu-2-1"
    assert 0 < int(pair.redis.cli("ttl", "gsgw:heartbeat:itu-2-2")) <= THREE_DAYS


def test_an_instance_with_other_nodes_is_told_of_the_prefix(lab):
    pair = Pair(lab, lab.config("sgsn1", "vlr1"))
    pair.configs["b"]["nodes"] = lab.config("sgsn2", "vlr2")["nodes"]
    for gateway in promote(pair.start("a")), pair.start("b"):
        problem_with(gateway, "different nodes", "its own ha.prefix")


def test_keys_of_the_release_are_adopted_unless_it_uses_them_for_other_nodes(lab):
    pair = Pair(lab, lab.config(state_directory="off"), heartbeat=False)
    pair.start("a", role="active")
    attach_one(lab, pair.start("b"))
    for gateway in pair.b, pair.a:
        gateway.kill()
    assert pair.redis.cli("eval", AS_RELEASED, 0).endswith(" a")
    pair.start("b", redis_up=True, associations=1).stop()

    pair.configs["b"]["nodes"].pop()
    problem_with(pair.start("b", redis_up=False), "earlier release with other nodes")
    time.sleep(OUTLAST_BRISK)
    pair.b.expect_status(role="standby", associations=0)
    pair.redis.cli("del", "gsgw:lease")
    pair.b.expect_status(role="active", redis_up=True, associations=1)
    eventually(lambda: pair.redis.cli("hget", "gsgw:term", "network") == "itu-2-1", "the bond")


def test_the_keys_expire_three_days_after_their_last_use_and_may_be_evicted(lab):
    def have_three_days():
        return all(THREE_DAYS - 60 < int(pair.redis.cli("ttl", f"gsgw:{key}")) <= THREE_DAYS
                   for key in KEYS)

    pair = Pair(lab, heartbeat=False)
    pair.start_both()
    peers = attach_one(lab, pair.b)
    for key in KEYS:
        pair.redis.cli("expire", f"gsgw:{key}", 60)
    eventually(have_three_days, "the keys to be renewed")
    pair.redis.cli("config", "set", "maxmemory-policy", "volatile-random", "maxmemory", 1)
    pair.expect_steady()
    assert int(pair.redis.info("evicted_keys")) > 0
    attach(*peers, bssap.subscriber(1))
    pair.redis.cli("config", "set", "maxmemory", 0)
    pair.b.expect_status(role="standby", synced=True, associations=2)
    eventually(have_three_days, "the keys to be back")
