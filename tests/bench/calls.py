"""Whether calls complete through a real proxy under a flood."""

from collections.abc import Iterator

from rig import FORGED, Daemon, Network, flood, sipp

from . import peers, traffic
from .report import Effort, Figure, Row

PHONES = 8  # on 203.0.113.8/29
CALLS_EACH = 3
PATIENCE = 2  # seconds: time for a request and two retransmissions

# Source, port and message.
FLOODS = {
    "one source": ("198.51.100.9", 5070, traffic.register("9999@acme.example")),
    "a neighbour behind each phone's NAT":
        ("203.0.113.8/29", 5070, traffic.register("9999@acme.example")),
    "forged sources": (FORGED, 0, traffic.NAMELESS),
}


def _completed(kind: str, *, sipsieve: bool = False, pike: bool = False) -> int:
    with Network() as network:
        node = network.add_node()
        daemon = Daemon(node) if sipsieve else None
        peers.proxy(node, peers.STOCK_DENSITY if pike else None)
        sipp.sbc(node, port=peers.CALLEE_PORT)
        phones = [sipp.Phone(node, f"203.0.113.{8 + index}", 5062, f"{1000 + index}@acme.example")
                  for index in range(PHONES)]
        for phone in phones:
            phone.register()
        if daemon:
            daemon.wait_for_verified(PHONES)
        source, port, message = FLOODS[kind]
        flood(node, message, source, port)
        runs = [phone.call(CALLS_EACH, rate=1.5, patience=PATIENCE) for phone in phones]
        return sum(run.wait().completed for run in runs)


def under_flood(effort: Effort) -> Iterator[Row]:
    calls = PHONES * CALLS_EACH
    for kind in FLOODS:
        ours = Figure(_completed(kind, sipsieve=True) for _ in effort.runs(3))
        yield Row(f"Calls completed, of {calls}, under a flood from {kind}", ours,
                  {"Kamailio alone": Figure(_completed(kind) for _ in effort.runs(3)),
                   "with pike": Figure(_completed(kind, pike=True) for _ in effort.runs(3))})
