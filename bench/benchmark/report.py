"""The figures as a table."""
from collections.abc import Iterator
from typing import Any

SIDES = {"memif": "gsgw, DPDK memif", "tcp": "gsgw, TCP", "osmostp": "OsmoSTP, TCP"}
COLUMNS = "{:<17} {:>11} {:>7} {:>6} {:>7} {:>7} {:>10}  {}"


def _number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _throughput(figures: dict[str, Any]) -> Iterator[str]:
    load, stp = figures["load"], figures["throughput"]["osmostp"]
    yield (f"{load['sgsns']} SGSNs, {load['vlrs']} VLRs, {load['subscribers']:,} subscribers; "
           f"median of {load['rounds']} x {load['seconds']:g} s")
    yield f"OsmoSTP at its best: backend {stp['backend']}, window {stp['window']}"
    yield ""
    yield COLUMNS.format("", "messages/s", "spread", "ratio", "cycles", "B/subs", "generator",
                         "limit")
    for name, side in figures["throughput"].items():
        yield COLUMNS.format(
            SIDES[name], _number(side.get("messages_per_second"), ",.0f"),
            _number(side.get("spread") if load["rounds"] > 1 else None, ".1%"),
            _number(figures["ratios"].get(name), ".1f"),
            _number(side.get("cycles_per_message"), ",.0f"),
            _number(side.get("resident_bytes_per_subscriber"), ".1f"),
            _number(side.get("generator_busy"), ".0%"), side.get("limit", "-"))
    yield ""
    yield "The memif ratio compares different transports; the TCP ratio is like for like."
    for reason in stp["void"]:
        yield f"Left out, a void run of OsmoSTP: {reason}"


def _operations(figures: dict[str, Any]) -> Iterator[str]:
    shares = ", ".join(f"{name} {share:.2%}"
                       for name, share in figures["idle_share_of_core"].items())
    yield f"Idle, of a core: {shares}"
    for run in figures["under_load"]:
        waits = ", ".join(f"{what} {run[key]['median']:.1f} (at most {run[key]['longest']:.1f})"
                          for what, key in (("gsgwctl imsi", "imsi_ms"), ("scrape", "scrape_ms")))
        yield f"Under full load on {run['links']:,} links, in milliseconds: {waits}"


def table(figures: dict[str, Any]) -> Iterator[str]:
    yield f"{figures['machine']['cpu']}, Linux {figures['machine']['kernel']}"
    yield ", ".join(figures["versions"].values())
    if "throughput" in figures:
        yield from _throughput(figures)
    if (copy := figures.get("replication")) and not copy["void"]:
        yield (f"With a standby: {copy['ratio']:.2f} of the rate for each second of CPU; "
               f"{copy['subscribers']:,} subscribers synced in {copy['sync_seconds']:.1f} s, "
               f"{copy['redis_bytes_per_subscriber']:.0f} bytes each in Redis")
    if cut := figures.get("failover"):
        yield (f"Path cut: traffic resumed after {cut['resumed_after_seconds']:.3f} s, "
               f"lost: {cut['lost']}")
    if kill := figures.get("takeover"):
        yield (f"Active killed: the standby served after {kill['serves_after_seconds']:.3f} s and "
               f"carried traffic after {kill['flows_after_seconds']:.3f} s; it lacked "
               f"{kill['updates_lacked']} of {kill['updates_accepted']:,} updates")
    if moves := figures.get("switchover"):
        yield (f"Switchovers: no message waited over {moves['longest_wait_seconds']:.3f} s in "
               f"{moves['switchovers']}; lost: {moves['lost']}, duplicated: {moves['duplicated']}, "
               f"reordered: {moves['reordered']}")
    if idle := figures.get("idle_links"):
        yield (f"Idle links: {idle['resident_bytes_per_link'] / 1024:.1f} KiB each, "
               f"with {idle['links']:,} up")
    if "operations" in figures:
        yield from _operations(figures["operations"])
    if pauses := figures.get("pauses"):
        for measure, what in ("longest_work_us", "its own work"), ("longest_turn_us", "elapsed"):
            turns = ", ".join(f"{name} {turn}" for name, turn in pauses[measure].items())
            yield f"A worker's longest turn, {what}, in microseconds: {turns}"
    if (cost := figures.get("observation")) and not cost["void"]:
        yield (f"History and metrics cost {cost['share_of_rate']:.1%} of the rate, and "
               f"{cost['share_of_cpu']:.1%} of the gateway's time a message; the runs spread by "
               f"{max(cost['on']['spread'], cost['off']['spread']):.1%}")
    if full := figures.get("emulation"):
        yield (f"Full emulation: {full['messages_per_second']:,.0f} messages a second, "
               f"{full['mobiles']:,} mobiles in {full['peak_resident_bytes'] / 2**30:.2f} GiB")


def void_runs(figures: dict[str, Any]) -> Iterator[str]:
    """Why a figure that was asked for is missing or does not count."""
    for name, side in figures.get("throughput", {}).items():
        if name != "osmostp" or "messages_per_second" not in side:
            yield from (f"{SIDES[name]}: {reason}" for reason in side["void"])
    for part in ("replication", "failover", "takeover", "switchover", "idle_links", "pauses",
                 "observation", "operations", "emulation"):
        if reason := figures.get(part, {}).get("void"):
            yield f"{part}: {reason}"
