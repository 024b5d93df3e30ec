"""Every part of the benchmark, in the order in which they run and are reported."""
from . import (counts, emulation, failover, growth, idle_links, latency, observation, operations,
               other_traffic, pauses, replication, restart, scale, stages, switchover, takeover,
               throughput, workers)
from .part import Part

REDIS = ("redis-server",)

PARTS = (
    Part("throughput", "Messages a second", throughput.measure, throughput.tables,
         throughput.TARGETS, quick=True, memory=0, needs_osmostp=True),
    Part("latency", "Latency", latency.measure, latency.tables, {"latency": 5},
         quick=True, memory=0, needs_osmostp=True),
    Part("latency_curves", "Latency against load", latency.measure_curves, latency.curve_tables,
         memory=0, needs_osmostp=True),
    Part("stages", "Cycles of each stage", stages.measure, stages.tables,
         packages=("binutils", "dpdk-dev", "linux-perf"), programs=("gsgw-floors",)),
    Part("counts", "Instructions of each stage", counts.measure, counts.tables, memory=0,
         packages=("binutils", "valgrind"), programs=("gsgw-feed", counts.LOCKSTEP)),
    Part("hundred_million", "More subscribers", scale.measure_subscribers, scale.subscriber_tables,
         {"hundred_million": 0.8}, memory=scale.MANY_TIMES),
    Part("two_workers", "More workers", workers.measure, workers.tables, {"two_workers": 1.6},
         programs=("gsgw-feed",)),
    Part("many_links", "More links", scale.measure_links, scale.link_tables, {"many_links": 0.7}),
    Part("other_traffic", "Traffic from another tool", other_traffic.measure, other_traffic.tables,
         memory=2),
    Part("idle_links", "Links", idle_links.measure, idle_links.tables, memory=0),
    Part("growth", "Growth with the input", growth.measure, growth.tables, memory=0),
    Part("overload", "Overload", scale.measure_overload, scale.overload_tables, {"overload": 0.9},
         memory=0),
    Part("observation", "History and metrics", observation.measure, observation.tables, memory=2),
    Part("replication", "With a standby", replication.measure, replication.tables,
         {"replicated": 0.9}, quick=True, memory=4, packages=REDIS),
    Part("takeover", "The active is killed", takeover.measure, takeover.tables, packages=REDIS),
    Part("restart", "A restart without Redis", restart.measure, restart.tables),
    Part("switchover", "Switchover", switchover.measure, switchover.tables, packages=REDIS),
    Part("failover", "A path is cut", failover.measure, failover.tables, memory=0,
         packages=("nftables",)),
    Part("operations", "Operations", operations.measure, operations.tables),
    Part("pauses", "Pauses", pauses.measure, pauses.tables),
    Part("emulation", "The full emulation", emulation.measure, emulation.tables, memory=3),
)
