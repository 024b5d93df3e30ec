"""A relay in front of a real Redis, which lets a test act at a chosen step of a switchover."""
import contextlib
import re
import socket
import threading

from .network import ports

STAGE, DETAIL = 9, 11  # places in the command that moves the record; an offer's is the handover


def _read_command(stream):
    """Its words; none at the end."""
    count = int(stream.readline()[1:] or 0)
    return [stream.read(int(stream.readline()[1:]) + 2)[:-2] for _ in range(count)]


def _encode(words):
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(w), w) for w in words)


class RedisRelay:
    """Stands in for its Redis in a Pair, which knows its 127.0.0.1 as `host`."""

    def __init__(self, lab, redis, host):
        self.redis, self.host, self.port = redis, host, next(ports)
        self.traps, self.sprung = {}, threading.Event()
        self.version = None  # to claim in place of Redis's own
        self.listener = socket.create_server(("127.0.0.1", self.port))
        lab.opened.append(self)
        threading.Thread(target=self._accept, daemon=True).start()

    def keys(self):
        return {"redis": f"redis://{self.host}:{self.port}"}

    def before(self, stage, deed):
        """Once, when the move to that stage has been sent and Redis does not have it yet.

        `deed` gets the command's words, which it may change.
        """
        self.traps[stage.encode()] = deed, False

    def after(self, stage, deed):
        """Likewise when Redis has made the move. The answer is lost, with the connection."""
        self.traps[stage.encode()] = deed, True

    def _accept(self):
        with contextlib.suppress(OSError):
            while client := self.listener.accept()[0]:
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _serve(self, client):
        with (client, contextlib.suppress(OSError, ValueError), client.makefile("rb") as commands,
              socket.create_connection((self.redis.host, self.redis.port)) as server):
            for end in client, server:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._answer, args=[server, client], daemon=True).start()
            while words := _read_command(commands):
                if not self._pass_on(words, server):
                    break
            server.shutdown(socket.SHUT_RDWR)

    def _pass_on(self, words, server):
        is_move = words[0] == b"EVAL" and len(words) > STAGE and words[5].endswith(b":switchover")
        deed, after = self.traps.pop(words[STAGE], (None, False)) if is_move else (None, False)
        if after:
            with socket.create_connection(server.getpeername()) as unheard:
                unheard.sendall(_encode(words))
                unheard.recv(1)
        if deed:
            deed(words)
            self.sprung.set()
        if not after:
            server.sendall(_encode(words))
        return not after

    def _with_version(self, octets):
        if not self.version:
            return octets
        claim = b"$%d\r\n%s" % (len(self.version), self.version.encode())
        return re.sub(rb"(?<=\$7\r\nversion\r\n)\$\d+\r\n[\d.]+", claim, octets)

    def _answer(self, server, client):
        with contextlib.suppress(OSError):
            while octets := server.recv(1 << 16):
                client.sendall(self._with_version(octets))
        with contextlib.suppress(OSError):
            client.shutdown(socket.SHUT_RDWR)

    def close(self):
        """Connections that are open carry on, for the gateways' last words."""
        self.traps.clear()
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()
