"""Runs in the guest, and lends its kernel to the host: one TCP connection for each thing lent.

Both ends send frames of a verb and its arguments. The first frame names one of SERVICES, and
whatever that made ends with the connection.
"""
import contextlib
import marshal
import os
import select
import signal
import socket
import subprocess
import threading

from . import channel

HOST_ADDRESS, ADDRESS, PORT = "203.0.113.1", "203.0.113.2", 4000
listeners = {}


class Line:
    """One connection between the host and the agent."""

    def __init__(self, sock):
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket, self.saying, self.hearing = sock, threading.Lock(), threading.Lock()

    def say(self, *frame):
        octets = marshal.dumps(frame)
        with self.saying:
            self.socket.sendall(len(octets).to_bytes(4, "big") + octets)

    def hear(self):
        """The next frame. Raises what the other end reports with `fail`."""
        with self.hearing:
            length = int.from_bytes(channel.read_exactly(self.socket, 4), "big")
            frame = marshal.loads(channel.read_exactly(self.socket, length))
        if frame[0] == "error":
            raise EOFError if frame[1] is None else OSError(*frame[1:])
        return frame

    def drain(self, seconds):
        """Discards all up to the end, but none of a frame that another thread is reading."""
        if not self.hearing.acquire(timeout=seconds):
            return
        try:
            self.socket.settimeout(seconds)
            while self.socket.recv(1 << 16):
                pass
        finally:
            self.hearing.release()

    def fail(self, error):
        with contextlib.suppress(OSError):
            if isinstance(error, EOFError):
                self.say("error", None)
            else:
                self.say("error", error.errno or 0, str(error))


def start(target, *arguments):
    threading.Thread(target=target, args=arguments, daemon=True).start()


def spawn(line, command, stem, folder, env):
    with open(f"{stem}.out", "w") as out, open(f"{stem}.err", "w") as err:
        child = subprocess.Popen(command, stdout=out, stderr=err, stdin=subprocess.DEVNULL,
                                 cwd=folder, env={**os.environ, **env})
    line.say("ok", child.pid)
    start(lambda: line.say("exit", child.wait()))
    try:
        while True:
            child.send_signal(line.hear()[1])
    finally:
        child.send_signal(signal.SIGKILL)


class Relay:
    """Carries a channel's messages to the host, and the host's orders to the channel."""

    def __init__(self, line, link):
        self.line, self.link, self.reading = line, link, threading.Event()

    def pause(self, paused):
        self.reading.clear() if paused else self.reading.set()

    def carry_up(self):
        try:
            # Waiting in select holds no claim on the socket once it has been closed.
            while self.reading.wait() and self.link.socket.fileno() >= 0:
                if select.select([self.link.socket], [], [], 0.5)[0]:
                    self.line.say("message", *self.link.receive())
        except (EOFError, OSError) as error:
            self.line.fail(error)

    def run(self):
        self.line.say("ok")
        self.pause(False)
        start(self.carry_up)
        orders = {"send": self.link.send, "shutdown": self.link.shutdown, "pause": self.pause}
        try:
            while True:
                verb, *arguments = self.line.hear()
                try:
                    orders[verb](*arguments)
                except OSError as error:
                    self.line.fail(error)
        finally:
            self.link.abort()
            self.pause(False)


def dial(line, arguments, options):
    Relay(line, channel.dial(*arguments, **options)).run()


def listen(line, arguments, options):
    with contextlib.closing(channel.Listener(*arguments, **options)) as listener:
        listeners[id(listener)] = listener
        line.say("ok", id(listener))
        line.hear()


def accept(line, listener, seconds):
    Relay(line, listeners[listener].accept(seconds)).run()


SERVICES = {service.__name__: service for service in (spawn, dial, listen, accept)}


def serve(sock):
    with sock:
        line = Line(sock)
        try:
            name, *arguments = line.hear()
            SERVICES[name](line, *arguments)
        except (EOFError, OSError) as error:
            line.fail(error)


if __name__ == "__main__":
    with socket.create_server((ADDRESS, PORT), backlog=1024) as server:
        print("agent ready", flush=True)
        while True:
            start(serve, server.accept()[0])
