"""Real Redis servers and sentinels, on private ports or sockets."""
import subprocess

from .network import ports
from .process import PATIENCE, eventually

MASTER = "pair"


class Redis:
    """`options` are redis-server's, such as "--maxmemory", "2mb". It saves nothing."""

    def __init__(self, lab, *options, password=None, unix=False, host="127.0.0.1"):
        self.lab, self.options, self.password = lab, options, password
        self.host, self.port = host, next(ports)
        self.socket = lab.folder / f"redis{self.port}.sock"
        self.url = f"unix://{self.socket}" if unix else f"redis://{host}:{self.port}"
        self.start()

    def command(self):
        login = ["--requirepass", self.password] if self.password else []
        return ["redis-server", "--bind", self.host, "--port", self.port, "--save", "",
                "--unixsocket", self.socket, "--dbfilename", f"{self.port}.rdb",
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

    def keys(self):
        """The keys of `ha` that lead to it."""
        return {"redis": self.url}


class Sentinel(Redis):
    """Watches `master` with a quorum of one, and waits until it knows of a replica."""

    def __init__(self, lab, master):
        self.master = master
        super().__init__(lab)
        eventually(lambda: "master-link-status\nok" in self.cli("sentinel", "replicas", MASTER),
                   "the sentinel to find the replica")

    def command(self):
        path = self.lab.folder / f"sentinel{self.port}.conf"
        path.write_text(f"bind {self.host}\nport {self.port}\nunixsocket {self.socket}\n"
                        f"sentinel monitor {MASTER} {self.master.host} {self.master.port} 1\n"
                        f"sentinel down-after-milliseconds {MASTER} 2000\n"
                        f"sentinel failover-timeout {MASTER} 4000\n")
        return ["redis-sentinel", path]

    def keys(self):
        return {"redis": f"redis://{MASTER}",
                "sentinel": {"addresses": [f"{self.host}:{self.port}"]}}


def await_failover(replica):
    """A sentinel that was held up for 2 s does nothing for the next 30."""
    eventually(lambda: replica.info("role") == "master", "the failover", 3 * PATIENCE)


def watched_redis(lab):
    """A master, its replica, and a sentinel."""
    master = Redis(lab)
    replica = Redis(lab, "--replicaof", master.host, master.port)
    eventually(lambda: replica.info("master_link_status") == "up", "the replica to sync")
    return master, replica, Sentinel(lab, master)
