"""A TCP relay between nodes and a gateway, which can spoil one message on its way to a node."""
import contextlib
import selectors
import socket
import threading

from . import m3ua

DETACH = bytes.fromhex("13 01 08 09 10 10")  # the type, then the start of an IMSI in 001-01


class Relay:
    """It dials the gateway from each node's own address, so the gateway sees no difference.

    `tamper(relay, node, octets)` gets each DATA for a node, and passes it on with node.sendall.
    """

    def __init__(self, address, port, tamper):
        self.gateway, self.tamper = (address, m3ua.PORT), tamper
        self.nodes, self.closing = [], False
        self.selector = selectors.DefaultSelector()
        self.sockets = contextlib.ExitStack()
        self.listener = self.sockets.enter_context(socket.create_server((address, port)))
        self.selector.register(self.listener, selectors.EVENT_READ, self._accept)
        self.thread = threading.Thread(target=self._serve)
        self.thread.start()

    def _serve(self):
        while not self.closing:
            for key, _ in self.selector.select(0.05):
                key.data()

    def _accept(self):
        node, (address, _) = self.listener.accept()
        gateway = socket.create_connection(self.gateway, source_address=(address, 0))
        self.nodes.append(node)
        pending = bytearray()

        def toward_node(octets):
            pending.extend(octets)
            while len(pending) >= (length := max(8, int.from_bytes(pending[4:8], "big"))):
                message = bytes(pending[:length])
                del pending[:length]
                if m3ua.HEADER.unpack_from(message)[2] == m3ua.Kind.DATA:
                    self.tamper(self, node, message)
                else:
                    node.sendall(message)

        self._join(node, gateway, gateway.sendall)
        self._join(gateway, node, toward_node)

    def _join(self, source, sink, forward):
        def readable():
            with contextlib.suppress(OSError):
                if octets := source.recv(1 << 16):
                    return forward(octets)
                sink.shutdown(socket.SHUT_WR)
            self.selector.unregister(source)

        source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.selector.register(source, selectors.EVENT_READ, readable)
        self.sockets.enter_context(source)

    def close(self):
        self.closing = True
        self.thread.join()
        self.selector.close()
        self.sockets.close()


class Mishap:
    """Befalls the first detach. The attach for the same IMSI is always right behind it."""

    def __init__(self, kind):
        self.kind, self.happened, self.held = kind, False, None

    def __call__(self, relay, node, message):
        if not self.happened and DETACH in message:
            self.happened = True
            return getattr(self, self.kind)(relay, node, message)
        node.sendall(message)
        if self.held and self.imsi(self.held) in message:
            node.sendall(self.held)
            self.held = None

    @staticmethod
    def imsi(detach):
        return detach[detach.index(DETACH) + 1:][:10]

    def lost(self, relay, node, message):
        pass

    def duplicated(self, relay, node, message):
        node.sendall(message * 2)

    def reordered(self, relay, node, message):
        self.held = message

    def altered(self, relay, node, message):
        node.sendall(message[:-5] + bytes([message[-5] ^ 0x10]) + message[-4:])

    def misrouted(self, relay, node, message):
        next(other for other in relay.nodes if other is not node).sendall(message)
