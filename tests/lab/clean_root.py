"""A fresh Debian in a folder, from this machine's apt sources, and a container that boots it."""
import contextlib
import os
import signal
import subprocess
from pathlib import Path

from .process import ROOT, eventually

LONG = 1800  # seconds, for whatever downloads or compiles
WHEN_IDLE = ROOT / "tests/when-idle"
ENVIRONMENT = {"PATH": "/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin", "LANG": "C.UTF-8",
               "HOME": "/root", "DEBIAN_FRONTEND": "noninteractive"}


def run(*command, check=True, seconds=LONG, **options):
    done = subprocess.run([str(word) for word in command], stdin=subprocess.DEVNULL, text=True,
                          capture_output=True, timeout=seconds, **options)
    assert done.returncode == 0 or not check, \
        f"{done.args}: exit {done.returncode}\n{done.stdout[-4000:]}{done.stderr[-4000:]}"
    return done


def make_root(folder, *packages):
    assert os.geteuid() == 0, "a clean root can only be made and entered by root"
    suite = run("sh", "-c", ". /etc/os-release; echo $VERSION_CODENAME").stdout.strip()
    sources = [path for pattern in ("sources.list", "*.list.d/*.list", "*.list.d/*.sources")
               for path in sorted(Path("/etc/apt").glob(pattern)) if path.stat().st_size]
    run("mmdebstrap", "--variant=apt", f"--include={','.join(packages)}",
        "--dpkgopt=force-unsafe-io", "--skip=cleanup/apt/lists", suite, folder, *sources)
    return folder


def own_control_groups():
    """This process's folder in each hierarchy that systemd manages."""
    groups = dict(line.split(":", 2)[1:] for line in Path("/proc/self/cgroup").read_text().split())
    for line in Path("/proc/mounts").read_text().splitlines():
        _, folder, kind, options, *_ = line.split()
        if kind == "cgroup2" or "name=systemd" in options:
            yield Path(folder + groups["" if kind == "cgroup2" else "name=systemd"])


class Container(contextlib.ExitStack):
    """The root's own systemd, as process 1, with a network that has only loopback."""

    def __init__(self, root):
        super().__init__()
        self.root, self.log = root, root.with_suffix(".console")

    def __enter__(self):
        with contextlib.ExitStack() as on_failure:
            on_failure.push(self)
            self._boot()
            on_failure.pop_all()
        return self

    def _boot(self):
        groups = [parent / f"gsgw-test-{os.getpid()}" for parent in own_control_groups()]
        for group in groups:
            group.mkdir()
            self.callback(run, "find", group, "-depth", "-type", "d", "-delete")
        join = "".join(f"echo $$ >{group}/cgroup.procs; " for group in groups)
        with open(self.log, "w") as log:
            nspawn = subprocess.Popen(
                ["sh", "-c", f'{join} exec "$@"', "-", "setpriv", "--pdeathsig", "TERM",
                 "systemd-nspawn", "--boot", "--directory", self.root, "--private-network",
                 "--register=no", "--keep-unit", "--link-journal=no", "--console=read-only",
                 "--machine", groups[0].name, "--capability=CAP_IPC_LOCK",
                 "--system-call-filter=bpf @memlock",
                 "--bind-ro=/sys/module"],  # DPDK does not start without it
                stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self.callback(nspawn.wait, 120)
        self.callback(nspawn.send_signal, signal.SIGTERM)

        def has_booted():
            assert nspawn.poll() is None, self.log.read_text()
            self.leader = run("pgrep", "-xP", nspawn.pid, "systemd", check=False).stdout.strip()
            return self.leader and \
                self.run("systemctl is-system-running", check=False).stdout.strip() in (
                    "running", "degraded")

        eventually(has_booted, "systemd to boot", 120)

    def run(self, script, check=True):
        return run("nsenter", "--all", "--target", self.leader, "bash", "-ec", script,
                   check=check, seconds=300, env=ENVIRONMENT)

    def write(self, path, text):
        file = self.root / path.lstrip("/")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)


def command_in(root, script):
    """Runs it there without booting, with this machine's network, for apt. Not by chroot, inside
    which some namespaces cannot be made."""
    enter = """mount --bind "$0" "$0"; cd "$0"
        mount -t proc proc proc; mount --rbind /dev dev; mount --rbind /sys sys
        pivot_root . mnt; umount --lazy /mnt; exec bash -ec "$1" """
    variables = [f"{name}={value}" for name, value in ENVIRONMENT.items()]
    return ["env", "-i", *variables, "unshare", "--mount", "--pid", "--fork", "--kill-child",
            "sh", "-ec", enter, root, script]
