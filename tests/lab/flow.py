"""Numbered traffic in both directions, for as long as something else goes on."""
import contextlib
import threading

from . import bssap
from .process import eventually

MOST = 20000  # messages each way


@contextlib.contextmanager
def flowing(sgsn, vlr):
    """It flows before the block and after it. All must then arrive, once and in order."""
    sent, over = [], threading.Event()

    def send():
        while len(sent) < MOST and not over.wait(0.01):
            burst = bssap.numbered(4, start=len(sent))
            sgsn.send_all(vlr, burst)
            vlr.send_all(sgsn, burst)
            sent.extend(burst)

    def let_flow():
        mark = min(len(sent) + 20, MOST)
        eventually(lambda: len(sent) >= mark, "traffic to be sent")

    sender = threading.Thread(target=send)
    sender.start()
    try:
        let_flow()
        yield
        let_flow()
    finally:
        over.set()
        sender.join()
    for peer in sgsn, vlr:
        peer.receive_all(sent)
        assert not peer.take_data() and not peer.ending
