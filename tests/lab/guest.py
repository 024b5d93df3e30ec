"""A user-mode-linux guest, for a kernel that has SCTP whether or not the host's has.

It sees the host's files. Its vec0 and vec1 are on the two bridges and hold the peers' addresses.
Its namespace `gateway` has two more devices on the same bridges, so that a gateway there is as
far from its peers as one on DPDK is. The agent has a device of its own, which no fault touches.
"""
import contextlib
import shlex
import socket
import subprocess
from pathlib import Path

from . import agent, network
from .process import PATIENCE, ROOT, Machine, eventually

MODULES = "sctp hmac md5 sha1_generic ipv6 8021q veth"
GATEWAY_NAMESPACE = ["nsenter", "--net=/run/netns/gateway"]
TAPS = ["peers0", "peers1", "gateway0", "gateway1", "agent"]
BOOT_SECONDS = 300  # it takes a few, but reads its files from a disk that may be cold and busy


def _configure(first_device, hosts):
    commands = ["link set lo up"]
    for subnet in network.SUBNETS:
        device = f"vec{first_device + subnet}"
        addresses = [network.address(host, subnet, ipv6)
                     for host in hosts for ipv6 in (False, True)]
        commands += [f"link set {device} up", *network.add_addresses(device, addresses)]
    return "\n".join(commands)


def _init_script():
    return f"""#!/bin/sh -e
export PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/run
trap "busybox poweroff -f" EXIT
# The other mount is set-user-ID, and in a user namespace that user is not root.
busybox mount -t proc proc /proc
busybox mount -t sysfs sysfs /sys
busybox mount -t tmpfs tmpfs /run
mkdir /run/lib
ln -s /usr/lib/uml/modules /run/lib/modules
modprobe --dirname /run --all {MODULES}
ip netns add gateway
ip link set vec2 netns gateway
ip link set vec3 netns gateway
echo '{_configure(0, network.PEER_HOSTS)}' | ip -batch -
echo '{_configure(2, [network.GUEST_GATEWAY])}' | ip -netns gateway -batch -
ip address add {agent.ADDRESS}/24 dev vec4
ip link set vec4 up
# Apart from their package, which imports pytest, and so takes the guest seconds.
mkdir /run/lent
cd {shlex.quote(str(ROOT / "tests/lab"))}
cp agent.py channel.py m3ua.py /run/lent
cd /run
/usr/bin/python3 -m lent.agent
"""


class Kernel:
    """The running guest."""

    def __init__(self, folder):
        for tap in TAPS:
            # The guest drops a frame that the host has left for the device to segment.
            network.ip(f"tuntap add {tap} mode tap", f"link set {tap} gso_max_segs 1 up",
                       f"address add {agent.HOST_ADDRESS}/24 dev {tap}" if tap == "agent"
                       else f"link set {tap} master net{tap[-1]}")
        init = folder / "init"
        init.write_text(_init_script())
        init.chmod(0o755)
        # The kernel is many processes; in a PID namespace they all end with the first.
        self.process = Machine(folder, []).spawn(
            "unshare", "--pid", "--kill-child", "linux.uml", "mem=1536M", "rootfstype=hostfs",
            "rw", f"init={init}", f"uml_dir={folder}", "quiet", "con=null", "con0=null,fd:2",
            *(f"vec{index}:transport=tap,ifname={tap},gro=0" for index, tap in enumerate(TAPS)),
            env={"TMPDIR": "/dev/shm"})
        try:
            self.process.expect_log("agent ready", BOOT_SECONDS)
        except AssertionError:
            self.close()
            raise

    def close(self):
        children = Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children")
        kernels = children.read_text().split() if self.process.returncode is None else []
        self.process.kill()
        eventually(lambda: not any(Path(f"/proc/{pid}/exe").exists() for pid in kernels),
                   "the guest to end")
        network.ip(*(f"link delete {tap}" for tap in TAPS))


class Loan:
    """Something that the agent keeps for as long as this connection lasts."""

    def __init__(self, *request):
        self.line = agent.Line(socket.create_connection((agent.ADDRESS, agent.PORT), PATIENCE))
        self.line.socket.settimeout(None)
        try:
            self.line.say(*request)
            self.reply = self.line.hear()[1:]
        except OSError:
            self.line.socket.close()
            raise

    def close(self):
        """Returns once the agent has let go, so that an address can be bound again at once."""
        with self.line.socket as sock, contextlib.suppress(OSError):
            sock.shutdown(socket.SHUT_WR)
            self.line.drain(PATIENCE)


class GuestChild(Loan):
    """As much of subprocess.Popen as Process uses."""

    def __init__(self, command, stem, folder, env):
        super().__init__("spawn", command, str(stem), str(folder), env)
        self.command, self.pid, self.status = command, self.reply[0], None

    def wait(self, seconds):
        if self.status is None:
            self.line.socket.settimeout(seconds)
            try:
                self.line.socket.recv(1, socket.MSG_PEEK)
            except (TimeoutError, BlockingIOError):
                raise subprocess.TimeoutExpired(self.command, seconds) from None
            self.status = self.line.hear()[1]
            self.line.socket.close()
        return self.status

    def poll(self):
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.wait(0)
        return self.status

    def send_signal(self, number):
        if self.status is None:
            self.line.say("signal", int(number))


class GuestChannel(Loan):
    def send(self, octets, stream):
        self.line.say("send", octets, stream)

    def receive(self):
        return self.line.hear()[1:]

    def pause(self, paused):
        self.line.say("pause", paused)

    def shutdown(self):
        self.line.say("shutdown")

    abort = Loan.close


class GuestListener(Loan):
    def accept(self, seconds):
        return GuestChannel("accept", self.reply[0], seconds)


class Guest(Machine):
    """Runs programs in the guest, after `prefix`. Also has dial and Listener, as channel has."""

    def __init__(self, folder, processes, prefix=()):
        super().__init__(folder, processes)
        self.prefix = prefix

    def launch(self, command, stem, env):
        return GuestChild([*self.prefix, *command], stem, self.folder, env)

    @staticmethod
    def dial(*arguments, **options):
        return GuestChannel("dial", arguments, options)

    @staticmethod
    def Listener(*arguments, **options):
        return GuestListener("listen", arguments, options)
