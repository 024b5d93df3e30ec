"""rediss:// against real servers."""
import pytest

from lab import eventually, program, write_config
from lab.certificates import Certificate
from lab.load import finish, start_load
from lab.pair import Pair
from lab.redis import Redis, watched_redis
from lab.redis_checks import Serving, WithHosts, expect_refusal
from lab.redis_cluster import Cluster


def certificate(lab, names="IP:127.0.0.1"):
    return Certificate(lab, Certificate(lab), names)


@pytest.mark.threads
def test_a_table_is_copied_and_survives_a_restart_of_redis(lab):
    lab.host = WithHosts(lab, "127.0.0.1")
    tls = certificate(lab, "DNS:redis.test")
    redis = Redis(lab, tls=tls)
    redis.url = f"rediss://redis.test:{redis.port}"
    pair = Pair(lab, redis=redis, tls=tls.keys())
    active, standby = pair.start_both()
    finish(start_load(lab, active.path, "--json", subscribers=20000, duration=0.2))
    standby.kill()
    redis.restart()
    pair.start("b", role="standby", synced=True, subscribers=20000)


def test_with_sentinel(lab):
    tls = certificate(lab, "DNS:redis.test")
    _, replica, sentinel = watched_redis(lab, tls)
    serving = Serving(Pair(lab, redis=sentinel, tls=tls.keys() | {"server_name": "redis.test"}))
    assert sentinel.cli("sentinel", "failover", "pair") == "OK"
    eventually(lambda: replica.info("role") == "master", "the failover")
    eventually(lambda: replica.cli("exists", "gsgw:lease") == "1", "the lease")
    serving.expect_copying()


def test_a_clusters_nodes_may_bear_the_configured_name_in_place_of_their_address(lab):
    lab.host = WithHosts(lab, "127.0.0.1", "127.0.0.2")  # nothing listens at the first
    tls = certificate(lab, "DNS:redis.test")
    cluster = Cluster(lab, "--cluster-announce-ip", "127.0.0.2", host="127.0.0.2", tls=tls)
    cluster.seed.url = f"rediss://redis.test:{cluster.seed.port}"
    Serving(Pair(lab, redis=cluster, tls=tls.keys())).switch_over()


@pytest.mark.hostile
def test_a_wrong_certificate_on_either_side_is_named(lab):
    tls = certificate(lab, "IP:127.0.0.1,DNS:redis.test")
    redis = Redis(lab, "--bind", "127.0.0.1", "127.0.0.2", tls=tls)
    keys, untrusted = tls.keys(), "its certificate is refused"
    expect_refusal(lab, redis, untrusted, tls=keys | {"ca_file": Certificate(lab).path})
    expect_refusal(lab, redis, untrusted)
    expect_refusal(lab, redis, "is not for other.test", tls=keys | {"server_name": "other.test"})
    expect_refusal(lab, redis, "certificate required", tls={"ca_file": keys["ca_file"]})
    redis.url = f"rediss://127.0.0.2:{redis.port}"
    expect_refusal(lab, redis, "is not for 127.0.0.2", tls=keys)
    assert not redis.cli("keys", "*")


@pytest.mark.hostile
def test_a_server_without_tls_is_not_used_in_the_clear(lab):
    redis = Redis(lab)
    redis.url = redis.url.replace("redis:", "rediss:")
    expect_refusal(lab, redis, "in the TLS handshake")
    assert not redis.cli("keys", "*")


@pytest.mark.hostile
def test_a_key_that_is_not_the_certificates_stops_the_start(lab):
    tls = certificate(lab)
    pair = Pair(lab, redis=Redis(lab, tls=tls), tls=tls.keys() | {"key_file": tls.authority.key})
    path = write_config(pair.configs["a"], lab.folder / "a.yaml")
    gsgw = lab.host.run(program("gsgw"), "--config", path, check=False)
    assert gsgw.returncode == 1 and "cannot load key_file" in gsgw.stderr
