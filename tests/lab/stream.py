"""The replication stream, read and written as docs/replication.md describes it."""
import socket
import struct

from .frames import crc32c

KEY = "gsgw:stream"
HEADER = struct.Struct(">IBBQQQ")


def _reply(file):
    line = file.readline()
    kind, text = line[:1], line[1:-2]
    assert kind != b"-", text
    if kind == b"*":
        return [_reply(file) for _ in range(int(text))]
    return file.read(int(text) + 2)[:-2] if kind == b"$" else text


def _ask(redis, *words):
    words = [word if isinstance(word, bytes) else str(word).encode() for word in words]
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(str(redis.socket))
        connection.sendall(b"*%d\r\n" % len(words)
                           + b"".join(b"$%d\r\n%s\r\n" % (len(word), word) for word in words))
        return _reply(connection.makefile("rb"))


def read(redis):
    return [fields[1] for _, fields in _ask(redis, "xrange", KEY, "-", "+")]


def position(batch):
    return HEADER.unpack_from(batch)[4:]


def append(redis, batch):
    _ask(redis, "xadd", KEY, "%d-%d" % position(batch), "batch", batch)


def hint(imsi, sgsn, vlr):
    """An entry in state null. The nodes are their places in the writer's file."""
    return bytes.fromhex(imsi.ljust(16, "f")[::-1])[::-1] + struct.pack(">Q", vlr << 12 | sgsn)


def following(batch, entries, version=1):
    """The next batch of that lineage, with a section that no release knows."""
    *_, lineage, term, sequence = HEADER.unpack_from(batch)
    body = (HEADER.pack(0, version, 0, lineage, term, sequence + 1)[4:]
            + struct.pack(">HI3s", 999, 3, b"new") + struct.pack(">HI", 1, len(entries)) + entries)
    return crc32c(body)[::-1] + body
