"""A real Redis Cluster."""
from .process import PATIENCE, eventually
from .redis import Redis

SLOTS = 16384


class Cluster:
    """Three masters, of which the first has the slot of the default prefix.

    `seed` is the node that a Pair is given. Keywords are Redis's.
    """

    def __init__(self, lab, *options, **keywords):
        self.lab, self.options, self.keywords = lab, options, keywords
        self.nodes = []
        self.masters = [self._start_node() for _ in range(3)]
        self.seed = self.masters[1]
        self.slot = int(self.seed.cli("cluster", "keyslot", "gsgw"))
        third = SLOTS // 3 + 1
        for place, node in enumerate(self.masters):
            slots = range(place * third, min((place + 1) * third, SLOTS))
            assert node.cli("cluster", "set-config-epoch", place + 1) == "OK"
            assert node.cli("cluster", "addslots",
                            *((self.slot + slot) % SLOTS for slot in slots)) == "OK"
        for node in self.masters:
            self._introduce(node)
        self.await_agreement()

    def _start_node(self):
        file = f"nodes{len(self.lab.processes)}.conf"
        node = Redis(self.lab, "--cluster-enabled", "yes", "--cluster-config-file", file,
                     "--cluster-node-timeout", 1500, *self.options, **self.keywords)
        node.id = node.cli("cluster", "myid")
        self.nodes.append(node)
        return node

    def _introduce(self, node):
        for other in self.nodes:
            if other is not node:
                assert node.cli("cluster", "meet", other.host, other.port) == "OK"

    def await_agreement(self):
        eventually(lambda: all("cluster_state:ok" in node.cli("cluster", "info")
                               for node in self.nodes), "the cluster to be up")

    def add_replica(self):
        """For the first master. Returns it once every node knows it, and it could take over."""
        replica, master = self._start_node(), self.masters[0]
        self._introduce(replica)
        eventually(lambda: replica.cli("cluster", "replicate", master.id) == "OK", "the handshake")
        eventually(lambda: replica.info("master_link_status") == "up", "the replica to sync")
        eventually(lambda: master.cli("set", "{gsgw}lab", 1) and all(
            replica.id in node.cli("cluster", "slots") for node in self.nodes),
            "all to know the replica", 2 * PATIENCE)
        return replica

    def keys(self):
        """The keys of `ha` that lead to it."""
        return self.seed.keys()


class Migration:
    """Moves the default prefix's slot, in the steps of redis-cli --cluster reshard."""

    def __init__(self, cluster, source, target):
        self.cluster, self.source, self.target = cluster, source, target
        self._set(target, "importing", source)
        self._set(source, "migrating", target)

    def _set(self, node, state, other):
        assert node.cli("cluster", "setslot", self.cluster.slot, state, other.id) == "OK"

    def remaining(self):
        return self.source.cli("cluster", "getkeysinslot", self.cluster.slot, 100).split()

    def move(self, *keys):
        assert self.source.cli("migrate", self.target.host, self.target.port, "", 0, 10000,
                               "keys", *keys) in ("OK", "NOKEY")

    def move_all(self):
        while keys := self.remaining():
            self.move(*keys)

    def finish(self):
        self.move_all()
        for node in self.target, self.source:
            self._set(node, "node", self.target)
