"""Stops one thread of a gateway on the host, as a debugger would."""
import contextlib
import ctypes
import os
from pathlib import Path

PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT, WAIT_FOR_THREADS = 17, 0x4206, 0x4207, 0x40000000


@contextlib.contextmanager
def hung_worker(gateway, index=0):
    worker = next(int(task.name) for task in Path(f"/proc/{gateway.process.pid}/task").iterdir()
                  if (task / "comm").read_text() == f"worker-{index}\n")
    ptrace = ctypes.CDLL(None).ptrace
    assert ptrace(PTRACE_SEIZE, worker, 0, 0) == ptrace(PTRACE_INTERRUPT, worker, 0, 0) == 0
    os.waitpid(worker, WAIT_FOR_THREADS)
    try:
        yield
    finally:
        ptrace(PTRACE_DETACH, worker, 0, 0)
