"""Programs that a test runs, and waiting for what they do."""
import contextlib
import os
import signal
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("GSGW_BUILD", ROOT / "build")).resolve()
PATIENCE = 20  # seconds; only a failing test waits this long
SANITIZER_MARKS = ("Sanitizer", "runtime error:")


def program(name):
    """The path of a built program, given relative to the build folder."""
    path = BUILD / name
    if name == "gsgwctl" and "GSGW_GSGWCTL" in os.environ:
        path = ROOT / os.environ["GSGW_GSGWCTL"]
    assert path.is_file(), f"{path} is not built: run tests/run, or set GSGW_BUILD"
    return str(path)


def eventually(probe, what, seconds=PATIENCE):
    """Polls until `probe` returns something true, and returns that."""
    start = time.monotonic()
    while not (found := probe()):
        waited = time.monotonic() - start
        assert waited < seconds, f"waited {seconds} s for {what}"
        time.sleep(min(0.01 + waited / 10, 0.1))  # many a probe starts a program
    return found


class Process:
    """A running program, on the host or in the guest. Its output goes to two files."""

    def __init__(self, command, stem, handle):
        self.command, self.stem, self.handle = command, stem, handle

    @property
    def pid(self):
        return self.handle.pid

    @property
    def stdout(self):
        return Path(f"{self.stem}.out").read_text(errors="replace")

    @property
    def stderr(self):
        return Path(f"{self.stem}.err").read_text(errors="replace")

    @property
    def returncode(self):
        """None while it runs."""
        return self.handle.poll()

    def send_signal(self, number):
        self.handle.send_signal(number)

    def wait(self, seconds=PATIENCE):
        return self.handle.wait(seconds)

    def stop(self, number=signal.SIGTERM):
        self.send_signal(number)
        return self.wait()

    def kill(self):
        return self.stop(signal.SIGKILL)

    def threads(self):
        """Their folders in /proc, for a program on the host."""
        return list(Path(f"/proc/{self.pid}/task").iterdir())

    def pause(self):
        """Returns once every thread has stopped."""
        def has_stopped():
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):
                return all("State:\tT" in (thread / "status").read_text()
                           for thread in self.threads())

        self.send_signal(signal.SIGSTOP)
        eventually(has_stopped, f"{self.command[0]} to stop")

    def resume(self):
        self.send_signal(signal.SIGCONT)

    def expect_log(self, text, seconds=3 * PATIENCE):
        """Waits for `text` on stderr, and fails at once if the program ends without it."""
        def logged():
            status = self.returncode
            found = text in self.stderr
            assert found or status is None, f"exit {status} before {text!r}:\n{self.stderr}"
            return found
        eventually(logged, f"{text!r} from {self.command[0]}", seconds)

    def expect_no_sanitizer_report(self):
        log = self.stderr
        assert not any(mark in log for mark in SANITIZER_MARKS), log


class Machine:
    """Somewhere to run programs. `processes` holds those started, for the lab to end."""

    def __init__(self, folder, processes):
        self.folder, self.processes = folder, processes

    def launch(self, command, stem, env):
        # The parent-death signal covers a pytest that is killed outright.
        with open(f"{stem}.out", "w") as out, open(f"{stem}.err", "w") as err:
            return subprocess.Popen(["setpriv", "--pdeathsig", "KILL", *command], cwd=self.folder,
                                    stdin=subprocess.DEVNULL, stdout=out, stderr=err,
                                    env={**os.environ, **env})

    def spawn(self, *command, env=None):
        """Starts a program, which is killed when the test ends. Call it from the main thread."""
        command = [str(word) for word in command]
        stem = self.folder / f"{len(self.processes)}-{Path(command[0]).name}"
        self.processes.append(Process(command, stem, self.launch(command, stem, env or {})))
        return self.processes[-1]

    def run(self, *command, check=True, seconds=PATIENCE, env=None):
        """Runs a program to its end and returns its Process."""
        process = self.spawn(*command, env=env)
        status = process.wait(seconds)
        process.expect_no_sanitizer_report()
        assert status == 0 or not check, f"{process.command}: exit {status}\n{process.stderr}"
        return process
