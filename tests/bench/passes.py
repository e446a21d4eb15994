"""How soon the pass for an innocent packet is in the kernel."""

import time
from collections.abc import Iterator

from rig import Daemon, Network, Phone, Sbc, flood, messages, sbc

from . import traffic
from .report import Effort, Figure, Row, expect

_GAP = 0.0005
_GUESSED = "9@acme.example"


def _answer(request: bytes) -> bytes | None:
    guesses = _GUESSED.encode() in request and messages.header(request, "Authorization")
    return messages.response(request, "403 Forbidden") if guesses else sbc.registrar(request)


def _delay(phone: Phone, server: Sbc, trial: int) -> float:
    """Sends the same bytes until they arrive."""
    # A veth leaves the checksum unfinished, so passes differ only by length.
    request = phone.request("OPTIONS", headers={"Subject": "x" * (1 + trial)})
    time.sleep(0.1)
    began = time.time()
    copies = 0
    while copies == 0 or not phone.receive(_GAP):
        expect(time.time() - began < 2, "a pass")
        phone.send(request)
        copies += 1
    expect(copies > 1, "the first copy to be dropped")
    return 1000 * (next(each.time for each in server.arrivals() if each.message == request) - began)


def _delays(effort: Effort, beside_a_flood: bool) -> Figure:
    with Network() as network:
        node = network.add_node()
        daemon, server = Daemon(node), Sbc(node, answer=_answer)
        phone = Phone(node, "203.0.113.7", 5062)
        phone.register()
        for _ in range(5):
            for headers in ({}, messages.CREDENTIALS):
                phone.ask(phone.request("REGISTER", device=_GUESSED, headers=headers))
        daemon.wait_for_kernel(phone.address, phone.port)
        if beside_a_flood:
            flood(node, traffic.register("5@acme.example"), "198.51.100.9", 5070, seconds=120)
            daemon.wait_for_block(address="198.51.100.9")
        return Figure((_delay(phone, server, trial) for trial in effort.runs(21)), "ms")


def to_the_kernel(effort: Effort) -> Iterator[Row]:
    yield Row("From an innocent packet's drop to its pass in the kernel", _delays(effort, False))
    yield Row("The same while a blocked sender sends flat out", _delays(effort, True))
