"""Stops one thread of a gateway on the host, as a debugger would."""
import contextlib
import ctypes
import os

PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT, WAIT_FOR_THREADS = 17, 0x4206, 0x4207, 0x40000000


@contextlib.contextmanager
def hung_thread(thread):
    ptrace = ctypes.CDLL(None).ptrace
    assert ptrace(PTRACE_SEIZE, thread, 0, 0) == ptrace(PTRACE_INTERRUPT, thread, 0, 0) == 0
    os.waitpid(thread, WAIT_FOR_THREADS)
    try:
        yield
    finally:
        ptrace(PTRACE_DETACH, thread, 0, 0)


def hung_by_name(gateway, name):
    return hung_thread(next(int(task.name) for task in gateway.process.threads()
                            if (task / "comm").read_text() == f"{name}\n"))


def hung_worker(gateway, index=0):
    return hung_by_name(gateway, f"worker-{index}")


def hung_main_thread(gateway):
    return hung_thread(gateway.process.pid)
