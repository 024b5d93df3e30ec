"""The SGSNs and VLRs: a thread that sends numbered procedures, answers, and keeps the books."""
import contextlib
import random
import threading
from dataclasses import replace

from .. import bssap
from ..lab import POOL_NUMBER
from ..m3ua import Kind
from ..peer import NODES
from ..process import eventually
from ..sccp import Address, Unitdata
from .ledger import SERIAL_OCTETS, Ledger, Message, Window

SGSNS, VLRS = ("sgsn1", "sgsn2"), ("vlr1", "vlr2")
NAMES, POOLED, LONE = SGSNS + VLRS, *VLRS
SUBSCRIBERS, TICK, PROCEDURES_PER_TICK = 5000, 0.05, 5
STREAMS = 16
UNDER_WAY_MAX = 500  # then the load waits, so that a starved guest does not fall ever further back

# What makes a message wrong for each reason: changes to its SCCP, and to its label.
FLAWS = {
    "no_translation": ({"called": Address("99900999999")}, {}),
    "hop_counter": ({"hops": 1}, {}),
    "no_route": ({}, {"dpc": 999}),
    "screened": ({"calling": Address("99900999999")}, {"opc": 999}),
}


def shown(node):
    """The number by which the other side knows it."""
    return POOL_NUMBER if node.name == POOLED else node.number


class Traffic:
    """`peers` has the connections that are read, and `speaking` the names that may send."""

    def __init__(self, seed):
        self.random, self.lock = random.Random(seed), threading.RLock()
        self.peers, self.speaking, self.places = {}, set(), {}
        self.known_to_lone = set()  # the IMSIs that the gateway may have seen there
        self.ledger, self.serial = Ledger(), 0
        self.flowing, self.over = False, threading.Event()
        self.thread = threading.Thread(target=self._run, daemon=True)
        self.thread.start()

    def close(self):
        self.over.set()
        self.thread.join()

    def adopt(self, peers):
        """New connections for these nodes, which all begin to send at once."""
        with self.lock:
            self._receive()
            self.peers.update((peer.name, peer) for peer in peers)
            self.speaking.update(peer.name for peer in peers)

    def silence(self, name):
        with self.lock:
            self.speaking.discard(name)

    def await_arrivals(self):
        """Waits for all that has been sent so far, and returns the next serial."""
        with self.lock:
            mark = self.serial

        def arrived():
            with self.lock:
                return min(self.ledger.awaited, default=mark) >= mark

        eventually(arrived, f"the messages before {mark}, which are lost")
        return mark

    @contextlib.contextmanager
    def window(self, harm, *nodes):
        first = self.await_arrivals()
        yield
        with self.lock:
            self.ledger.window = Window(harm, nodes or NAMES, range(first, self.serial))

    def turn_page(self):
        """Returns the round's ledger, and begins the next."""
        with self.lock:
            for peer in self.peers.values():
                assert not peer.ending, f"links: the association of {peer.name} has ended"
                assert not (error := peer.poll(Kind.ERR, 0)), f"links: {peer.name} got {error}"
                peer.forget()
            closed, self.ledger = self.ledger, Ledger()
        return closed

    def _run(self):
        try:
            while not self.over.wait(TICK):
                with self.lock:
                    self._receive()
                    if self.flowing and len(self.ledger.due) < UNDER_WAY_MAX:
                        for _ in range(PROCEDURES_PER_TICK):
                            self._begin_procedure()
        except Exception as error:
            self.ledger.wrong.append(f"altered: the nodes cannot go on after {error!r}")
            raise

    def _receive(self):
        for name, peer in self.peers.items():
            for delivery in peer.take_data():
                message = self.ledger.note_arrival(NODES[name], delivery)
                if message and delivery.data[0] == bssap.Type.UPDATE_REQUEST:
                    self._send(message.target, message.source, message.imsi,
                               lambda imsi, _: bssap.accept(imsi))

    def _begin_procedure(self):
        """Most send two messages for one IMSI back to back, so that a swap would show."""
        draw, imsi = self.random.random(), bssap.subscriber(self.random.randrange(SUBSCRIBERS))
        if draw < 0.3 or imsi not in self.places:
            self.places[imsi] = [NODES[self.random.choice(names)] for names in (SGSNS, VLRS)]
            self._send(*self.places[imsi], imsi, bssap.update)
            return
        sgsn, vlr = self.places[imsi]
        if draw < 0.7:
            self._send(vlr, sgsn, imsi, bssap.page)
            self._send(vlr, sgsn, imsi, bssap.page)
        elif draw < 0.9:
            self._send(sgsn, vlr, imsi, bssap.imsi_detach)
            self._send(sgsn, vlr, imsi, bssap.update)
        elif draw < 0.998:  # the second's arrival shows that the first has been counted
            self._send(sgsn, vlr, imsi, bssap.gprs_detach, self.random.choice(list(FLAWS)))
            self._send(sgsn, vlr, imsi, bssap.gprs_detach)
        else:
            self._send(NODES[LONE], sgsn, None, lambda _, number: bssap.reset(vlr=number))

    def _send(self, source, target, imsi, compose, flaw=None):
        """`compose` takes the IMSI and the sender's number."""
        peer = self.peers.get(source.name)
        if source.name not in self.speaking or peer.ending:
            return
        tail = bytes([bssap.ELEMENTS["mm_information"][0], SERIAL_OCTETS]) \
            + self.serial.to_bytes(SERIAL_OCTETS, "big")
        leaves_as, arrives_as = (
            Unitdata(Address(called), Address(calling), compose(imsi, calling) + tail)
            for called, calling in [(shown(target), source.number), (target.number, shown(source))])
        if LONE in (source.name, target.name):
            self.known_to_lone.add(imsi)
        # Whether the gateway still knows where the subscriber has been depends on the faults.
        may_move = compose is bssap.update and target.name == POOLED and imsi in self.known_to_lone
        moved_as = replace(arrives_as, data=bssap.move(imsi, source.number) + tail) \
            if may_move else None
        self.ledger.note_sent(
            Message(self.serial, source, target, imsi, arrives_as, flaw, moved_as))
        self.serial += 1
        sccp, label = FLAWS.get(flaw, ({}, {}))
        with contextlib.suppress(OSError):  # the association has just ended
            peer.send_sccp(replace(leaves_as, **sccp), stream=1 + int(imsi or 0) % STREAMS, **label)
