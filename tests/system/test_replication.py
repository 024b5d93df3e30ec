"""The copy of the table in Redis and on the standby, through every failure of Redis."""
import gzip
import re
import signal

import pytest

from lab import (POOL_NUMBER, ROOT, attach, bssap, describe, entry, eventually, stream,
                 write_config)
from lab.load import finish, start_load
from lab.pair import ALONE, Pair, pause, promote, resume
from lab.redis import Redis, await_failover, watched_redis

LOW, HIGH = bssap.subscriber(hash_value=100), bssap.subscriber(hash_value=900)
SAMPLE = ROOT / "tests/system/samples/replication-format-1.hex.gz"


def network(lab, **keys):
    return lab.config("sgsn1", "sgsn2", "vlr1", "vlr2", pool=["vlr1", "vlr2"], **keys)


def turned_round(config, workers):
    config["nodes"].reverse()
    config["gateway"]["workers"] = workers


def start_pair(lab, redis=None, config=None, **ha):
    """The standby has another number of workers, and its nodes in another order."""
    pair = Pair(lab, config or network(lab), redis, **ha)
    turned_round(pair.configs["b"], workers=3)
    pair.start_both()
    return pair


def start_alone(lab, redis, config=None):
    """It keeps nothing on disk, so that what it restarts with has come from Redis."""
    pair = Pair(lab, config or network(lab), redis, heartbeat=False, timers=ALONE)
    pair.configs["a"]["gateway"]["state_directory"] = "off"
    pair.start("a", role="active")
    return pair


def table(gateway):
    return sorted(gateway.gsgwctl("export").stdout.splitlines()[1:])


def members(gateway):
    lasting = "draining", "hints", "associations", "resets_owed", "evacuation"
    return {row["node"]: {key: row[key] for key in lasting}
            for row in gateway.ctl("pools")["pools"][0]["members"]}


def expect_copy(active, standby, subscribers):
    active.expect_status(role="active", synced=True, subscribers=subscribers)
    standby.expect_status(role="standby", synced=True, subscribers=subscribers)
    eventually(lambda: table(standby) == table(active), "the same records")
    eventually(lambda: members(standby) == members(active), "the same counts")


def load(lab, gateway, subscribers, *flags, duration=0.2):
    return start_load(lab, gateway.path, "--json", *flags, subscribers=subscribers,
                      duration=duration)


@pytest.mark.threads
def test_a_standby_that_joins_under_load_gets_every_subscriber(lab):
    pair = Pair(lab, network(lab))
    turned_round(pair.configs["b"], workers=3)
    active = promote(pair.start("a"))
    traffic = load(lab, active, 20000, "--rate", 20000, duration=300)
    eventually(lambda: active.status()["subscribers"] == 20000, "the attach", 60)
    standby = pair.start("b", synced=True)
    traffic.send_signal(signal.SIGINT)
    assert finish(traffic, 130)["lost"] == 0
    expect_copy(active, standby, 20000)
    assert standby.status()["replication_octets"] > 16 * 20000


def fill(redis):
    redis.cli("config", "set", "maxmemory", 1)


def trim(redis):
    assert int(redis.cli("xtrim", stream.KEY, "maxlen", 0)) > 0


FAULTS = {
    "restarted empty": (Redis.kill, Redis.start),
    "paused": (Redis.pause, Redis.resume),
    "full": (fill, lambda redis: redis.cli("config", "set", "maxmemory", 0)),
}


@pytest.mark.threads
@pytest.mark.parametrize("fault", FAULTS)
def test_traffic_and_both_tables_outlive_redis(lab, fault):
    pair = start_pair(lab)
    finish(load(lab, pair.a, 1000))
    expect_copy(pair.a, pair.b, 1000)
    strike, mend = FAULTS[fault]
    strike(pair.redis)
    for gateway in pair.a, pair.b:
        gateway.expect_status(synced=False)
    eventually(lambda: "Redis" in str(pair.a.status()["replication_problem"]), "the problem")
    finish(load(lab, pair.a, 3000))
    pair.a.ctl("forget", table(pair.a)[0].split(",")[0])
    pair.b.expect_status(role="standby", associations=1000)
    mend(pair.redis)
    expect_copy(pair.a, pair.b, 2999)
    pair.a.expect_status(replication_problem=None)


@pytest.mark.parametrize("loss", [Redis.flush, trim], ids=["flushed", "trimmed"])
def test_what_the_standby_never_read_is_sent_again(lab, loss):
    pair = start_pair(lab)
    sgsn, vlr1, vlr2 = lab.connect("sgsn1", "vlr1", "vlr2")
    attach(sgsn, vlr1, LOW, to=POOL_NUMBER)
    expect_copy(pair.a, pair.b, 1)
    pause(pair.b)
    pair.a.expect_status(synced=False)
    pair.a.ctl("forget", LOW)
    attach(sgsn, vlr2, HIGH, to=POOL_NUMBER)
    eventually(lambda: any(stream.hint(HIGH, 0, 0)[:8] in batch
                           for batch in stream.read(pair.redis)), "the change to reach Redis")
    loss(pair.redis)
    resume(pair.b)
    pair.b.expect_imsi(HIGH, state="associated", vlr="vlr2")
    expect_copy(pair.a, pair.b, 1)


def test_writes_that_sentinel_loses_are_sent_again(lab):
    master, replica, sentinel = watched_redis(lab)
    pair = start_pair(lab, sentinel)
    eventually(lambda: stream.read(replica), "the replica to have the stream")
    # Unnoticed, since a sentinel never promotes a replica that knows it was cut off for long.
    port = re.search(r" addr=\S+:(\d+)", master.cli("client", "list", "type", "replica"))[1]
    lab.network.drop(f"tcp sport {master.port} tcp dport {port}")
    finish(load(lab, pair.a, 1000))
    expect_copy(pair.a, pair.b, 1000)
    assert stream.position(stream.read(replica)[-1]) < stream.position(stream.read(master)[-1])
    pair.b.kill()
    master.kill()
    await_failover(replica)
    expect_copy(pair.a, pair.start("b", synced=True), 1000)


def test_redis_does_not_grow_with_traffic(lab):
    pair = start_alone(lab, Redis(lab))
    traffic = load(lab, pair.a, 2000, duration=300)
    eventually(lambda: pair.a.status()["replication_octets"] > 2 << 20, "traffic", 120)
    traffic.send_signal(signal.SIGINT)
    finish(traffic, 130)
    eventually(lambda: sum(map(len, stream.read(pair.redis))) < 700 << 10, "a short stream")
    before = table(pair.a)
    pair.a.stop()
    assert table(pair.start("a", role="active")) == before


def operate(lab, gateway):
    """Leaves an association, one that a reset has ended, an evacuation and owed resets."""
    sgsn1, sgsn2, vlr1, vlr2 = lab.connect("sgsn1", "sgsn2", "vlr1", "vlr2")
    attach(sgsn1, vlr1, LOW, to=POOL_NUMBER)
    attach(sgsn2, vlr2, HIGH, to=POOL_NUMBER)
    gateway.ctl("evacuate", "vlr1", "--yes", "--interval", "3600s")
    sgsn1.receive(bssap.reset(vlr=POOL_NUMBER))
    for peer in sgsn1, sgsn2, vlr1, vlr2:
        peer.abort()


def expect_operations(lab, gateway):
    assert table(gateway) == sorted([f"{LOW},sgsn1,vlr1,null", f"{HIGH},sgsn2,vlr2,associated"])
    gateway.expect_status(associations=1)
    rows = members(gateway)
    assert rows["vlr1"]["draining"] and rows["vlr1"]["evacuation"] == "resetting"
    assert not rows["vlr2"]["draining"]
    sgsn1, sgsn2, vlr2 = lab.connect("sgsn1", "sgsn2", "vlr2")
    sgsn1.receive(bssap.reset(vlr=POOL_NUMBER))
    vlr2.receive(bssap.reset(sgsn=sgsn1.number))
    sgsn2.expect_silence()


def patient(lab):
    config = network(lab)
    config["pools"][0].update(reset_timeout="30s", reset_policy="spread")
    return config


@pytest.mark.threads
def test_the_standby_takes_over_an_evacuation_and_its_resets(lab):
    pair = start_pair(lab, config=patient(lab))
    operate(lab, pair.a)
    expect_copy(pair.a, pair.b, 2)
    pair.a.kill()
    pair.b.expect_status(role="active")
    expect_operations(lab, pair.b)


@pytest.mark.hostile
def test_a_lone_instance_restarts_with_all_of_it(lab):
    pair = start_alone(lab, Redis(lab), patient(lab))
    operate(lab, pair.a)
    pair.a.stop()
    turned_round(pair.configs["a"], workers=1)
    expect_operations(lab, pair.start("a", role="active"))


@pytest.mark.threads
def test_an_instance_that_boots_without_redis_merges_the_table_when_it_returns(lab):
    pair = start_alone(lab, Redis(lab, "--dir", lab.folder))
    sgsn1, vlr1, vlr2 = lab.connect("sgsn1", "vlr1", "vlr2")
    attach(sgsn1, vlr1, LOW, to=POOL_NUMBER)
    attach(sgsn1, vlr2, HIGH, to=POOL_NUMBER)
    pair.a.stop()
    assert pair.redis.cli("save") == "OK"
    pair.redis.kill()
    gateway = pair.start("a", role="active", subscribers=0)
    attach(*lab.connect("sgsn2", "vlr1"), LOW, to=POOL_NUMBER)
    pair.redis.start()
    gateway.expect_status(subscribers=2)
    merged = sorted([f"{LOW},sgsn2,vlr1,associated", f"{HIGH},sgsn1,vlr2,null"])
    eventually(lambda: table(gateway) == merged, "the merged table")
    expect_copy(gateway, pair.start("b", synced=True), 2)


@pytest.mark.hostile
def test_the_sample_of_format_1_still_opens(lab):
    """It is what `operate` left in Redis. It must never be made anew."""
    redis = Redis(lab)
    for line in gzip.decompress(SAMPLE.read_bytes()).decode().split():
        stream.append(redis, bytes.fromhex(line))
    config = patient(lab)
    turned_round(config, workers=3)
    gateway = start_alone(lab, redis, config).a
    gateway.process.expect_log("which had a whole table")
    expect_operations(lab, gateway)


GOOD = stream.hint(HIGH, sgsn=1, vlr=3)
BATCHES = {
    "sound": (lambda last: stream.following(last, GOOD), None),
    "a flipped bit": (lambda last: stream.following(last, GOOD)[:-1] + b"\0", "checksum"),
    "newer": (lambda last: stream.following(last, GOOD, version=2), "format 2"),
    "a bad IMSI": (lambda last: stream.following(last, GOOD + stream.hint("12ab", 0, 2)),
                   "neither a record"),
    "cut short": (lambda last: stream.following(last, GOOD + GOOD[:9]), "cut short"),
}


@pytest.mark.hostile
@pytest.mark.parametrize("kind", BATCHES)
def test_a_batch_is_loaded_whole_or_refused_with_its_cause(lab, kind):
    pair = start_alone(lab, Redis(lab))
    attach(*lab.connect("sgsn1", "vlr1"), LOW, to=POOL_NUMBER)
    pair.a.stop()
    make, cause = BATCHES[kind]
    stream.append(pair.redis, make(stream.read(pair.redis)[-1]))
    gateway = pair.start("a", role="active")
    gateway.expect_imsi(LOW, state="associated")
    assert gateway.status()["replication_refused"] == bool(cause)
    if cause:
        gateway.process.expect_log(cause)
    assert (f"{HIGH},sgsn2,vlr2,null" in table(gateway)) == (not cause)


@pytest.mark.threads
def test_an_old_active_ends_with_the_table_of_the_new(lab):
    pair = Pair(lab, network(lab), mode="own-addresses")
    pair.configs["b"]["listen"][0]["addresses"] = [lab.gateway_address(1)]
    old, new = pair.start_both()
    finish(load(lab, old, 1000))
    expect_copy(old, new, 1000)
    sgsn, vlr1 = lab.connect("sgsn1", "vlr1")
    pair.redis.kill()
    attach(sgsn, vlr1, bssap.subscriber(hash_value=101), to=POOL_NUMBER)
    sgsn.send(POOL_NUMBER, bssap.reset(sgsn=sgsn.number))
    vlr1.receive(bssap.reset(sgsn=sgsn.number))
    assert old.status()["associations"] < 1000
    pause(old)
    new.expect_status(role="active")
    pair.redis.start()
    new.expect_status(redis_up=True)
    resume(old)
    expect_copy(new, old, 1000)
    old.expect_status(associations=1000)


def test_a_node_that_is_added_by_reload_reaches_the_standby(lab):
    pair = start_pair(lab)

    def add_node(gateway):
        links = [{"remote": [lab.address("sgsn3")]}]
        gateway.config["nodes"].insert(0, describe("sgsn3", routing_context=103, links=links))
        write_config(gateway.config, gateway.path)
        gateway.ctl("reload")

    add_node(pair.a)
    attach(*lab.connect("sgsn3", "vlr1"), LOW, to=POOL_NUMBER)
    pair.b.process.expect_log("subscribers are on node sgsn3")
    pair.a.expect_status(synced=False)
    add_node(pair.b)
    pair.b.expect_imsi(LOW, state="associated", sgsn="sgsn3")
    expect_copy(pair.a, pair.b, 1)


@pytest.mark.threads
@pytest.mark.parametrize("order", ["ab", "ba"], ids=["active first", "standby first"])
def test_a_node_is_removed_by_reload_on_either_side_first(lab, order):
    pair = start_pair(lab)
    sgsn1, sgsn2, vlr1, vlr2 = lab.connect("sgsn1", "sgsn2", "vlr1", "vlr2")
    sgsn2.send(POOL_NUMBER, bssap.reset(sgsn=sgsn2.number))  # so that its pairs have an epoch
    for vlr in vlr1, vlr2:
        vlr.receive(bssap.reset(sgsn=sgsn2.number))
        vlr.send(sgsn2, bssap.reset_ack(vlr=vlr.number))
    sgsn2.receive(bssap.reset_ack(vlr=POOL_NUMBER))
    attach(sgsn2, vlr1, LOW, to=POOL_NUMBER)
    attach(sgsn1, vlr2, HIGH, to=POOL_NUMBER)
    expect_copy(pair.a, pair.b, 2)
    for gateway in (getattr(pair, name) for name in order):
        gateway.config["nodes"].remove(entry(gateway.config, "sgsn2"))
        write_config(gateway.config, gateway.path)
        gateway.ctl("reload")
        eventually(lambda: f"{LOW},,vlr1,null" in table(pair.b), "half of the hint to stay")
        pair.b.expect_status(associations=1, synced=order == "ab" or gateway is pair.a)
    expect_copy(pair.a, pair.b, 2)


def test_two_pairs_share_a_redis_under_their_prefixes(lab):
    first = start_pair(lab, prefix="north")
    config = network(lab)
    config["listen"][0]["port"] += 1
    second = start_pair(lab, first.redis, config, prefix="south")
    finish(load(lab, first.a, 1000))
    finish(load(lab, second.a, 300))
    expect_copy(first.a, first.b, 1000)
    expect_copy(second.a, second.b, 300)
    assert {key.split(":")[0] for key in first.redis.cli("keys", "*").split()} == {"north", "south"}
