"""Who serves when Redis comes back empty, stale, slow or with a wrong clock."""
import shutil
import time

import pytest

from lab import attach, bssap, eventually
from lab.pair import ALONE, OUTLAST_BRISK, Pair, attach_one, cuttable_pair, pause, promote, resume
from lab.redis import Redis

# What a step of Redis's clock by minus ARGV[1] ms makes of the lease and the reports.
STEP_CLOCK = """
local left, all = redis.call('PTTL', 'gsgw:lease'), redis.call('HGETALL', 'gsgw:instances')
if left > 0 then redis.call('PEXPIRE', 'gsgw:lease', left + ARGV[1]) end
local function move(key, field, entry)
  local stamp = string.format('%016.0f', entry:sub(1, 16) + ARGV[1])
  redis.call('HSET', key, field, stamp .. entry:sub(17))
end
for i = 1, #all, 2 do move('gsgw:instances', all[i], all[i + 1]) end
local mended = redis.call('HGET', 'gsgw:term', 'mended')
if mended then move('gsgw:term', 'mended', mended) end
return left"""
HOUR_MS = 3600000


def step_clock_back(redis, milliseconds):
    assert int(redis.cli("eval", STEP_CLOCK, 0, milliseconds)) > 0, "there was no lease"


def spells(gateway):
    return gateway.log.count("is now active"), gateway.log.count("is now the standby")


def expect_lease(pair, name):
    eventually(lambda: pair.redis.cli("get", "gsgw:lease").endswith(f" {name}"), f"{name}'s lease")


@pytest.mark.parametrize("witness", ["heartbeat", "redis"])
def test_an_empty_instance_that_has_the_lease_of_an_empty_redis_yields(lab, witness):
    pair = cuttable_pair(lab, mode="own-addresses", heartbeat=witness == "heartbeat")
    pair.start_both()
    peers = attach_one(lab, pair.b)
    pair.b.kill()
    shutil.rmtree(pair.state_directory("b"), ignore_errors=True)
    pair.cut_redis("a")
    pair.block_heartbeat()
    pair.redis.restart()
    pair.start("b", role="active")
    expect_lease(pair, "b")
    pause(pair.b)
    lab.network.heal()
    if witness == "redis":
        pair.block_heartbeat()
    resume(pair.b)
    pair.b.expect_status(role="standby", synced=True, associations=1)
    expect_lease(pair, "a")
    attach(*peers, bssap.subscriber(1))
    assert spells(pair.a) == (1, 0)


@pytest.mark.parametrize("heartbeat", [True, False])
def test_an_old_dump_does_not_beat_the_synced_standby(lab, heartbeat):
    pair = Pair(lab, heartbeat=heartbeat, timers={"takeover_after": "3s"})
    pair.start_both()
    peers = attach_one(lab, pair.b)
    assert pair.redis.cli("save") == "OK"
    time.sleep(1)
    attach(*peers, bssap.subscriber(1))
    pair.b.expect_status(associations=2)
    pair.a.kill()
    shutil.rmtree(pair.state_directory("a"), ignore_errors=True)
    pair.redis.restart()
    pair.start("a")
    pair.b.expect_status(role="active", associations=2)
    pair.a.expect_status(synced=True, associations=2)
    assert spells(pair.a) == (0, 0)


def test_the_lease_of_a_dead_instance_from_a_clock_that_was_ahead_stops_nobody(lab):
    pair = cuttable_pair(lab)
    pair.start_both()
    pair.cut_redis("b")
    pair.b.expect_status(redis_up=False)
    pair.a.kill()
    step_clock_back(pair.redis, HOUR_MS)
    pair.redis.cli("hincrby", "gsgw:term", "term", 5)
    pair.b.expect_status(role="active")
    lab.network.heal()
    expect_lease(pair, "b")
    attach_one(lab, pair.start("a"))
    assert spells(pair.b) == (1, 0)


@pytest.mark.parametrize("has_report", [True, False])
def test_nor_does_it_hold_up_a_start(lab, has_report):
    pair = Pair(lab)
    pair.start("a", role="active").kill()
    step_clock_back(pair.redis, HOUR_MS)
    if not has_report:
        pair.redis.cli("del", "gsgw:instances")
    pair.start("b", role="active")


def test_a_dead_holders_lease_keeps_its_length_through_a_second_step_of_the_clock(lab):
    pair = Pair(lab, timers={"takeover_after": "5s"})
    pair.start_both()
    pair.a.kill()
    for _ in range(2):
        step_clock_back(pair.redis, HOUR_MS)
        eventually(lambda: int(pair.redis.cli("pttl", "gsgw:lease")) < HOUR_MS, "a mended lease")
        assert int(pair.redis.cli("pttl", "gsgw:lease")) <= 5000
    pair.b.expect_status(role="active")


def test_a_live_holder_with_longer_timers_keeps_its_lease_through_a_step_of_the_clock(lab):
    pair = Pair(lab, heartbeat=False, mode="own-addresses", timers=ALONE)
    pair.block_heartbeat()
    pair.configs["a"]["ha"]["timers"] = {"interval": "4s", "takeover_after": "16s"}
    pair.configs["b"]["listen"][0]["addresses"] = ["127.0.0.2"]
    promote(pair.start("a"))
    pair.start("b", role="standby", synced=True)  # which sees a only now and then
    step_clock_back(pair.redis, HOUR_MS)
    eventually(lambda: int(pair.redis.cli("pttl", "gsgw:lease")) <= 16000, "the lease's own length")
    time.sleep(4)
    assert spells(pair.a) == (1, 0) and spells(pair.b) == (0, 0)


def test_a_switchover_that_a_dump_has_brought_back_neither_moves_a_role_nor_delays_a_takeover(lab):
    def bring_back():
        term = pair.a.status()["term"]
        pair.redis.cli("hset", "gsgw:switchover", "id", "0000000000000007", "stage", "asked",
                       "active", "a", "term", term, "format", 1, "mode", 0)

    pair = Pair(lab, timers={"takeover_after": "1500ms", "redis_timeout": "10s"})
    pair.start_both()
    peers = attach_one(lab, pair.b)
    bring_back()
    eventually(lambda: pair.redis.cli("hget", "gsgw:switchover", "stage") == "ready", "b's answer")
    time.sleep(OUTLAST_BRISK)
    attach(*peers, bssap.subscriber(1))
    assert spells(pair.a) == (1, 0)
    pair.a.kill()
    pair.b.expect_status(role="active")


def restart_slowly(redis):
    """It answers LOADING for about 5 s: longer than a load that stands still is waited for."""
    redis.cli("eval", "for i = 1, 500 do redis.call('SET', i, redis.sha1hex(i):rep(30)) end", 0)
    redis.cli("config", "set", "rdbcompression", "no")
    assert redis.cli("save") == "OK"
    redis.kill()
    redis.process = redis.lab.host.spawn(*redis.command(), "--key-load-delay", 10000,
                                         "--loading-process-events-interval-bytes", 1024)
    eventually(lambda: redis.cli("ping").startswith("LOADING"), "Redis to be loading")


def test_while_redis_loads_the_active_serves_on(lab):
    pair = Pair(lab, heartbeat=False)
    pair.start_both()
    peers = attach_one(lab, pair.b)
    restart_slowly(pair.redis)
    pair.a.expect_status(redis_up=False)
    attach(*peers, bssap.subscriber(1))
    pair.b.expect_status(synced=True, associations=2)
    assert spells(pair.a) == (1, 0) and spells(pair.b) == (0, 0)


def test_while_redis_loads_an_instance_without_a_table_waits(lab):
    pair = Pair(lab, lab.config(state_directory="off"), Redis(lab))
    pair.start_both()
    attach_one(lab, pair.b)
    for gateway in pair.b, pair.a:
        gateway.kill()
    restart_slowly(pair.redis)
    gateway = pair.start("a")
    status = eventually(lambda: (now := gateway.status())["role"] == "active" and now, "an active")
    assert pair.redis.cli("ping") == "PONG" and status["associations"] == 1
