"""Real Redis servers and sentinels, on private ports or sockets."""
import os
import subprocess

from .network import ports
from .process import PATIENCE, eventually

MASTER = "pair"


class Redis:
    """`options` are redis-server's, such as "--maxmemory", "2mb". It saves nothing.

    With `tls`, which is a Certificate, its port speaks only TLS.
    """

    def __init__(self, lab, *options, password=None, unix=False, host="127.0.0.1", port=None,
                 tls=None):
        self.lab, self.options, self.password, self.tls = lab, options, password, tls
        self.host, self.port = host, port or next(ports)
        self.name = f"{next(ports)}" if port else f"{self.port}"
        self.scheme = "rediss" if tls else "redis"
        self.socket = lab.folder / f"redis{self.name}.sock"
        self.url = f"unix://{self.socket}" if unix else f"{self.scheme}://{host}:{self.port}"
        self.start()

    def port_options(self):
        if not self.tls:
            return ["--port", self.port]
        return ["--port", 0, "--tls-port", self.port, "--tls-cert-file", self.tls.path,
                "--tls-key-file", self.tls.key, "--tls-ca-cert-file", self.tls.authority.path,
                "--tls-replication", "yes", "--tls-cluster", "yes"]

    def command(self):
        login = ["--requirepass", self.password] if self.password else []
        return ["redis-server", "--bind", self.host, *self.port_options(), "--save", "",
                "--unixsocket", self.socket, "--dbfilename", f"{self.name}.rdb",
                "--protected-mode", "no", "--repl-diskless-sync-delay", "0", *login, *self.options]

    def start(self):
        """Empty, where it was before."""
        self.process = self.lab.host.spawn(*self.command())
        eventually(lambda: self.cli("ping") == "PONG", "Redis to answer")

    def cli(self, *words):
        """What redis-cli prints. It goes by the Unix socket, which no fault of the network cuts."""
        login = ["--no-auth-warning", "-a", self.password] if self.password else []
        return subprocess.run(["redis-cli", "-s", self.socket, *login, *map(str, words)],
                              capture_output=True, text=True, errors="replace",
                              timeout=PATIENCE).stdout.strip()

    def info(self, name):
        return dict(line.partition(":")[::2] for line in self.cli("info").splitlines()).get(name)

    def kill(self):
        self.process.kill()

    def restart(self):
        self.kill()
        self.start()

    def pause(self):
        self.process.pause()

    def resume(self):
        self.process.resume()

    def flush(self):
        assert self.cli("flushall") == "OK"

    def restart_slowly(self):
        """Restarts it from a dump, which takes it a minute to load. `restart` ends that."""
        self.cli("eval", "for i = 1, 6000 do redis.call('set', KEYS[1] .. i, ARGV[1]) end", 1,
                 "{gsgw}filler", os.urandom(200).hex())
        assert self.cli("save") == "OK"
        self.kill()
        self.process = self.lab.host.spawn(*self.command(), "--key-load-delay", 10000,
                                           "--loading-process-events-interval-bytes", 1024)
        eventually(lambda: self.cli("ping").startswith("LOADING"), "Redis to load")

    def keys(self):
        """The keys of `ha` that lead to it."""
        return {"redis": self.url}


class Sentinel(Redis):
    """Watches `master` with a quorum of one, and waits until it knows of a replica, if one is due.

    `lines` are added to its file.
    """

    def __init__(self, lab, master, *lines, with_replica=True):
        self.master, self.lines = master, lines
        super().__init__(lab, tls=master.tls)
        if with_replica:
            eventually(lambda: "master-link-status\nok" in self.cli("sentinel", "replicas", MASTER),
                       "the sentinel to find the replica")

    def command(self):
        path = self.lab.folder / f"sentinel{self.port}.conf"
        path.write_text(f"bind {self.host}\nunixsocket {self.socket}\n"
                        f"sentinel monitor {MASTER} {self.master.host} {self.master.port} 1\n"
                        f"sentinel down-after-milliseconds {MASTER} 2000\n"
                        f"sentinel failover-timeout {MASTER} 4000\n"
                        + "".join(f"{line}\n" for line in self.lines))
        return ["redis-sentinel", path, *self.port_options()]

    def keys(self):
        return {"redis": f"{self.scheme}://{MASTER}",
                "sentinel": {"addresses": [f"{self.host}:{self.port}"]}}


def await_failover(replica):
    """A sentinel that was held up for 2 s does nothing for the next 30."""
    eventually(lambda: replica.info("role") == "master", "the failover", 3 * PATIENCE)


def watched_redis(lab, tls=None):
    """A master, its replica, and a sentinel."""
    master = Redis(lab, tls=tls)
    replica = Redis(lab, "--replicaof", master.host, master.port, tls=tls)
    eventually(lambda: replica.info("master_link_status") == "up", "the replica to sync")
    return master, replica, Sentinel(lab, master)
