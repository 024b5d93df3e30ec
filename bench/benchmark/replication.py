"""What a standby costs the active, how soon a new one is synced, and what Redis holds."""
import contextlib
import statistics
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from . import gateway, generator, machine, networks
from .gateway import Gateway
from .generator import Result
from .part import Figures, Table, facts
from .study import WINDOW, Effort, Study
from .workbench import PATIENCE, Process, Workbench, say

QUICK_SUBSCRIBERS, QUICK_SECONDS = 1_000_000, 1.0
SAMPLE_INTERVAL = 0.25
TURNOVER_LIMIT = 300  # seconds
TIMERS = {"takeover_after": "2s"}  # both instances and Redis share one saturated core


@dataclass(frozen=True)
class Redis:
    socket: Path
    url: str

    def ask(self, *words: str) -> str:
        return machine.run("redis-cli", "-s", self.socket, *words)

    def peak_bytes(self) -> int:
        return int(self.ask("info", "memory").partition("used_memory_peak:")[2].split()[0])

    def sequence(self, command: str, start: str, end: str) -> int:
        """Of the batch at one end of the stream."""
        script = "return redis.call(ARGV[1], KEYS[1], ARGV[2], ARGV[3], 'COUNT', 1)[1][1]"
        return int(self.ask("eval", script, "1", "gsgw:stream", command, start, end).split("-")[1])


@contextlib.contextmanager
def _redis(bench: Workbench) -> Iterator[Redis]:
    socket, port = bench.path(".redis"), 16400 + next(bench.serials)
    command = ["redis-server", "--bind", "127.0.0.1", "--port", port, "--unixsocket", socket,
               "--save", ""]
    with bench.running("redis-server", bench.cores.server, command) as server:
        server.wait_until(socket.exists, "listen")
        yield Redis(socket, f"redis://127.0.0.1:{port}")


def _instance(bench: Workbench, subscribers: int, redis: Redis | None,
              name: str) -> contextlib.AbstractContextManager[Gateway]:
    config = networks.over_memif(bench.path(".memif"))
    if redis:
        config["ha"] = {"instance": name, "redis": redis.url, "timers": TIMERS}
    return gateway.serving(bench, config, subscribers)


def _await(gsgw: Gateway, field: str, value: object) -> None:
    gsgw.process.wait_until(lambda: bool(gsgw.ask("status")[field] == value),
                            f"reach {field}: {value}")


@contextlib.contextmanager
def _loaded(bench: Workbench, active: Gateway, effort: Effort) -> Iterator[Process]:
    _await(active, "role", "active")
    with generator.playing(bench, active.config, "--subscribers", effort.subscribers,
                           "--window", WINDOW, "--duration", 3600) as load:
        load.wait_until(lambda: active.messages() > 2 * effort.subscribers, "attach")
        yield load


def _sample(active: Gateway, effort: Effort) -> Result:
    """Messages for each second of the active's CPU. With a standby, only while that is synced."""
    def look() -> tuple[int, int, bool]:
        status = active.ask("status")
        return status["messages"], active.process.cpu_nanoseconds(), status.get("synced", True)

    time.sleep(effort.warm_up)
    samples, end = [look()], time.monotonic() + effort.seconds
    spans: list[tuple[int, int]] = []
    while time.monotonic() < end + (0 if any(span[0] for span in spans) else PATIENCE):
        time.sleep(SAMPLE_INTERVAL)
        before, after = samples[-1], look()
        samples.append(after)
        if before[2] and after[2]:
            spans.append((after[0] - before[0], after[1] - before[1]))
    messages, spent = sum(span[0] for span in spans), sum(span[1] for span in spans)
    return {"messages_per_cpu_second": messages * 1e9 / spent if messages else None,
            "share_counted": len(spans) / (len(samples) - 1)}


def _verdict(load: Process, figures: Result) -> Result:
    void = generator.interrupt(load)["void"]
    if not figures["messages_per_cpu_second"]:
        void = void or "no message passed while the standby was synced"
    return figures | {"void": void}


def _alone(bench: Workbench, effort: Effort) -> Result:
    with (_instance(bench, effort.subscribers, None, "a") as active,
          _loaded(bench, active, effort) as load):
        return _verdict(load, _sample(active, effort))


def _await_turnover(redis: Redis, load: Process) -> None:
    """Until all that is in the stream has been replaced, after which it grows no more."""
    newest, end = redis.sequence("xrevrange", "+", "-"), time.monotonic() + TURNOVER_LIMIT
    while redis.sequence("xrange", "-", "+") <= newest:
        load.check_alive()
        if time.monotonic() > end:
            raise machine.Failure(f"Redis's stream was not trimmed within {TURNOVER_LIMIT} s")
        time.sleep(SAMPLE_INTERVAL)


def _paired(bench: Workbench, effort: Effort, turn_over: bool) -> Result:
    """Redis and the standby share the active's core, so that the generator keeps it busy."""
    with (_redis(bench) as redis, _instance(bench, effort.subscribers, redis, "a") as active,
          _loaded(bench, active, effort) as load):
        start = time.monotonic()
        with _instance(bench, effort.subscribers, redis, "b") as standby:
            _await(standby, "synced", True)
            figures = {"sync_seconds": time.monotonic() - start} | _sample(active, effort)
            if turn_over:
                _await_turnover(redis, load)
            figures["redis_bytes_per_subscriber"] = redis.peak_bytes() / effort.subscribers
            figures = _verdict(load, figures)
            _await(standby, "associations", effort.subscribers)
            return figures


def measure(study: Study) -> Figures:
    bench, effort, quick = study.bench, study.effort, study.effort.quick
    if quick:
        effort = replace(effort, subscribers=min(effort.subscribers, QUICK_SUBSCRIBERS),
                         seconds=min(effort.seconds, QUICK_SECONDS))
    runs: dict[str, list[Result]] = {"alone": [], "paired": []}
    for number in range(1, effort.rounds + 1):
        say(f"Round {number} of {effort.rounds}: without and with a standby")
        runs["alone"].append(_alone(bench, effort))
        runs["paired"].append(_paired(bench, effort, turn_over=number == 1 and not quick))

    void = next((run["void"] for side in runs.values() for run in side if run["void"]), None)
    rates = {side: statistics.median(run["messages_per_cpu_second"] or 0 for run in runs[side])
             for side in runs}
    ratio = None if void else rates["paired"] / rates["alone"]
    return {"subscribers": effort.subscribers, "messages_per_cpu_second": rates,
            "ratio": ratio, "ratios": {"replicated": ratio},
            **{worst: max(run[worst] for run in runs["paired"])
               for worst in ("sync_seconds", "redis_bytes_per_subscriber")},
            "void": void, "runs": runs}


def tables(figures: Figures) -> list[Table]:
    rates = figures["messages_per_cpu_second"]
    return facts(("Messages for each second of the active's CPU, alone", f"{rates['alone']:,.0f}"),
                 ("With Redis and a synced standby", f"{rates['paired']:,.0f}"),
                 (f"A new standby has {figures['subscribers']:,} subscribers after",
                  f"{figures['sync_seconds']:.1f} s"),
                 ("Octets a subscriber in Redis", f"{figures['redis_bytes_per_subscriber']:.0f}"))
