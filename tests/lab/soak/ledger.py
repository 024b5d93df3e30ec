"""The generator's books for one round, and their comparison with the gateway's counters.

Both sides count under the keys ("received", NODE), ("sent", NODE) and ("drops", REASON).
"""
from collections import Counter
from dataclasses import dataclass, field
from enum import Flag, auto

from ..peer import GATEWAY_POINT_CODE, Node
from ..sccp import Unitdata

SERIAL_OCTETS = 4  # at the end of each BSSAP+ message
IN_DOUBT, UNREACHABLE, SCREENED = (("drops", reason)
                                   for reason in ("in_doubt", "unreachable", "screened"))


class Harm(Flag):
    """What a fault may do to the messages in its window."""
    NONE = 0
    LOSS = auto()  # an association ends, and they may be lost with it
    UNREAD = auto()  # also such as the node's SCTP had acknowledged
    UNCOUNTED = auto()  # a process ends, and takes their counts with it
    UNREACHABLE = auto()  # the gateway may drop them, and must then count each


@dataclass(frozen=True)
class Message:
    serial: int
    source: Node
    target: Node
    imsi: str | None
    arrives_as: Unitdata
    dropped_as: str | None = None  # one that is wrong on purpose
    moved_as: Unitdata | None = None  # an update that may get the non-broadcast Old LAI

    @property
    def keys_on_entry(self):
        return [("received", self.source.name)] * (self.dropped_as != "screened") + \
            [("drops", self.dropped_as)] * bool(self.dropped_as)

    def __str__(self):
        return (f"message {self.serial} from {self.source.name} to {self.target.name} "
                f"({self.arrives_as.data.hex()})")


@dataclass
class Window:
    """From when all earlier messages had arrived, until both ends knew of the fault."""
    harm: Harm = Harm.NONE
    nodes: tuple = ()
    serials: range = range(0)

    def holds(self, message):
        ends = [message.target] + [message.source] * (self.harm != Harm.UNREACHABLE)
        return message.serial in self.serials and any(end.name in self.nodes for end in ends)


@dataclass
class Ledger:
    """Each complaint begins with the name of its check."""
    window: Window = field(default_factory=Window)
    messages: list = field(default_factory=list)
    awaited: dict = field(default_factory=dict)
    newest: dict = field(default_factory=dict)  # the last serial to arrive, of each flow
    counts: Counter = field(default_factory=Counter)
    wrong: list = field(default_factory=list)

    def note_sent(self, message):
        self.messages.append(message)
        self.counts.update(message.keys_on_entry)
        if not message.dropped_as:
            self.awaited[message.serial] = message

    def note_arrival(self, node, delivery):
        """Returns the Message if it was awaited."""
        self.counts["sent", node.name] += 1
        sccp, label = delivery.sccp, delivery.transfer
        message = self.awaited.pop(int.from_bytes(sccp.data[-SERIAL_OCTETS:], "big"), None)
        if not message:
            self.wrong.append(f"duplicated: {node.name} did not await {sccp.data.hex()}")
            return None
        flow = message.imsi, message.source, message.target
        if (node, label.dpc, delivery.message.number("routing_context")) != \
                (message.target, node.point_code, node.point_code):
            self.wrong.append(f"misrouted: {message} came to {node.name} as {delivery.message}")
        elif sccp not in (message.arrives_as, message.moved_as) or \
                (label.opc, label.si, label.ni) != (GATEWAY_POINT_CODE, 3, 2):
            self.wrong.append(f"altered: {message} came as {delivery.message}")
        elif message.serial < self.newest.get(flow, 0):
            self.wrong.append(f"reordered: {message} came after {self.newest[flow]}")
        self.newest[flow] = message.serial
        return message

    @property
    def in_window(self):
        return list(filter(self.window.holds, self.messages))

    @property
    def due(self):
        """The messages that have yet to arrive, and must."""
        may_lose = self.window.harm & (Harm.LOSS | Harm.UNREACHABLE)
        return [message for message in self.awaited.values()
                if not (may_lose and self.window.holds(message))]

    def missing(self):
        return [f"lost: {message}" for message in self.due]

    def _bounds(self):
        """The least and the most that the gateway may have counted."""
        least, most, harm = self.counts.copy(), self.counts.copy(), self.window.harm
        for message in self.in_window:
            lost = message.serial in self.awaited
            if Harm.UNCOUNTED in harm or (Harm.LOSS in harm and (lost or message.dropped_as)):
                least.subtract(message.keys_on_entry)
            if Harm.UNCOUNTED in harm and not lost and not message.dropped_as:
                least["sent", message.target.name] -= 1
            if lost:
                most["sent", message.target.name] += Harm.LOSS in harm
                most[UNREACHABLE] += 1
                least[UNREACHABLE] += harm == Harm.UNREACHABLE
        if Harm.LOSS in harm:
            most[IN_DOUBT] = float("inf")  # it has M3UA's own messages too, and some that arrived
        return least, most

    def imbalances(self, counted):
        least, most = self._bounds()
        found = [f"counters: {' '.join(key)} grew by {counted[key]}, not {least[key]}"
                 + f" to {most[key]}" * (most[key] != least[key])
                 for key in sorted({*counted, *most})
                 if not least[key] <= counted[key] <= most[key]]
        if Harm.UNCOUNTED in self.window.harm:
            return found
        # What is taken back from a link and then found unreachable has been counted as sent too.
        refused = _total(counted, "drops") - sum(map(counted.__getitem__,
                                                     (IN_DOUBT, UNREACHABLE, SCREENED)))
        kept = _total(counted, "received") - _total(counted, "sent") - refused
        if not 0 <= kept <= counted[UNREACHABLE]:
            found.append(f"counters: {kept} were received, and neither sent nor dropped")
        taken_back = counted[UNREACHABLE] - kept
        vanished = _total(counted, "sent") - _total(self.counts, "sent") - taken_back
        if Harm.UNREAD not in self.window.harm and vanished > counted[IN_DOUBT]:
            found.append(f"counters: {vanished} were sent and did not arrive, "
                         f"but only {counted[IN_DOUBT]} are in doubt")
        return found


def _total(counts, kind):
    return sum(count for key, count in counts.items() if key[0] == kind)
