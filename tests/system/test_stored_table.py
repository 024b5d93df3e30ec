"""Which table a pair ends with, and how much of a real Redis it takes."""
import pytest

from lab import POOL_NUMBER, attach, bssap, eventually, stream
from lab.host import shifted_clock
from lab.load import finish, start_load
from lab.pair import ALONE, Pair, pause, promote, resume
from lab.redis import Redis

LOW, HIGH = bssap.subscriber(hash_value=100), bssap.subscriber(hash_value=900)
DAY = 86400


def network(lab, **keys):
    return lab.config("sgsn1", "sgsn2", "vlr1", "vlr2", pool=["vlr1", "vlr2"],
                      state_directory="off", **keys)


def table(gateway):
    return sorted(gateway.gsgwctl("export").stdout.splitlines()[1:])


def start_alone(lab, redis, **keys):
    pair = Pair(lab, network(lab, **keys), redis, heartbeat=False, timers=ALONE)
    pair.start("a", role="active")
    return pair


def fill(lab, gateway, count):
    path = lab.folder / "hints.csv"
    path.write_text("".join(f"00101{n:010},sgsn1,vlr2\n" for n in range(count)))
    gateway.ctl("import", path)


def attach_and_leave(lab, imsi, vlr):
    peers = lab.connect("sgsn1", vlr)
    attach(*peers, imsi, to=POOL_NUMBER)
    for peer in peers:
        peer.abort()


@pytest.mark.threads
def test_an_active_that_began_empty_is_given_the_standbys_table(lab):
    pair = Pair(lab, network(lab))
    old, standby = pair.start_both()
    old.ctl("drain", "vlr1", "--force")
    attach_and_leave(lab, LOW, "vlr2")
    standby.expect_status(associations=1)
    pause(standby)
    old.kill()
    pair.redis.flush()
    empty = pair.start("a", role="active", subscribers=0)
    attach_and_leave(lab, HIGH, "vlr2")
    resume(standby)
    merged = [f"{LOW},sgsn1,vlr2,null", f"{HIGH},sgsn1,vlr2,associated"]
    for gateway in empty, standby:
        gateway.expect_status(synced=True, subscribers=2)
        eventually(lambda: table(gateway) == merged, "the merged table")
        gateway.expect_member("vlr1", draining=True)
    assert pair.redis.cli("exists", "gsgw:offer") == "0"


def test_what_an_active_learnt_without_redis_returns_from_its_disk(lab):
    config = network(lab)
    del config["gateway"]["state_directory"]
    pair = Pair(lab, config)
    old, new = pair.start_both()
    pair.redis.kill()
    finish(start_load(lab, old.path, "--json", "--rate", 2000, subscribers=1000, duration=2))
    old.stop()
    new.expect_status(role="active", subscribers=0)
    pair.redis.start()
    pair.start("a", role="standby", synced=True, subscribers=1000)
    new.expect_status(role="active", subscribers=1000)


def test_an_old_disk_only_fills_the_gaps_of_a_table_that_began_empty_after_it(lab):
    config = network(lab)
    del config["gateway"]["state_directory"]
    pair = Pair(lab, config)
    old = promote(pair.start("a"))
    attach_and_leave(lab, LOW, "vlr1")
    attach_and_leave(lab, HIGH, "vlr2")
    old.stop()
    pair.redis.flush()
    promote(pair.start("b")).ctl("drain", "vlr1", "--force")
    attach_and_leave(lab, LOW, "vlr2")
    pair.b.stop()
    new = promote(pair.start("b"))
    pair.start("a", synced=True, subscribers=2)
    assert table(new) == [f"{LOW},sgsn1,vlr2,associated", f"{HIGH},sgsn1,vlr2,null"]
    assert new.member("vlr1")["draining"]


def test_a_block_reaches_the_standby_and_so_does_its_end(lab):
    active, standby = Pair(lab, network(lab)).start_both()
    for command, link in ("block", "vlr1/1"), ("block", "vlr2/1"), ("unblock", "vlr1/1"):
        active.ctl(command, link)
    active.ctl("drain", "vlr1", "--force")
    standby.expect_member("vlr1", draining=True)
    active.kill()
    standby.expect_status(role="active")
    assert [link["name"] for link in standby.ctl("links")["links"] if link["blocked"]] == ["vlr2/1"]


@pytest.mark.parametrize("days, subscribers", [(2, 1), (21, 0)])
def test_a_stream_that_is_weeks_old_is_not_loaded(lab, days, subscribers):
    pair = start_alone(lab, Redis(lab))
    attach_and_leave(lab, LOW, "vlr1")
    pair.a.stop()
    assert 2 * DAY < int(pair.redis.cli("ttl", stream.KEY)) <= 3 * DAY
    later = lab.start(pair.configs["a"], env=shifted_clock(days * DAY))
    later.expect_status(role="active", subscribers=subscribers)


def test_a_subscriber_that_is_forgotten_leaves_redis(lab):
    pair = start_alone(lab, Redis(lab))
    attach_and_leave(lab, LOW, "vlr1")
    attach_and_leave(lab, HIGH, "vlr2")

    def is_stored(imsi):
        return stream.hint(imsi, 0, 0)[:8] in b"".join(stream.read(pair.redis))

    eventually(lambda: is_stored(HIGH), "the record to reach Redis")
    pair.a.ctl("forget", HIGH)
    eventually(lambda: not is_stored(HIGH), "its IMSI to go")
    assert is_stored(LOW)


def test_a_redis_that_is_loading_is_waited_for(lab):
    redis = Redis(lab, "--dir", lab.folder)
    pair = start_alone(lab, redis)
    attach_and_leave(lab, LOW, "vlr1")
    pair.a.stop()
    redis.cli("eval", "for i = 1, 400 do redis.call('SET', i, i .. string.rep('x', 1024)) end", 0)
    assert redis.cli("config", "set", "rdbcompression", "no") == redis.cli("save") == "OK"
    redis.kill()
    redis.process = lab.host.spawn(*redis.command(), "--key-load-delay", 10000,
                                   "--loading-process-events-interval-bytes", 1024)
    eventually(lambda: redis.cli("ping").startswith("LOADING"), "Redis to load")
    gateway = pair.start("a", role="active")
    assert table(gateway) == [f"{LOW},sgsn1,vlr1,associated"]
    assert "still loading" in gateway.log


def test_syncs_that_are_cut_short_do_not_fill_redis(lab):
    count = 200000
    redis = Redis(lab, "--maxmemory", 100 * count)
    pair = start_alone(lab, redis, max_subscribers=2 * count)
    fill(lab, pair.a, count)
    for _ in range(10):
        octets = pair.a.status()["replication_octets"]
        redis.cli("client", "kill", "type", "normal")
        eventually(lambda: pair.a.status()["replication_octets"] > octets + 4 * count, "a repair")
    pair.a.stop()
    assert not redis.info("errorstat_OOM")
    pair.start("a", role="active", subscribers=count)


def test_a_redis_that_evicts_is_named_and_left_alone(lab):
    count = 400000
    redis = Redis(lab, "--maxmemory", "6mb", "--maxmemory-policy", "allkeys-lru")
    pair = start_alone(lab, redis, max_subscribers=2 * count)
    fill(lab, pair.a, count)
    eventually(lambda: "noeviction" in str(pair.a.status()["replication_problem"]), "the cure")
    assert pair.a.status()["replication_repairs"] < 12
    redis.cli("config", "set", "maxmemory", 0)
    pair.a.expect_status(role="active", replication_problem=None, subscribers=count)
