"""The daemon's peak resident memory under live traffic."""

import itertools
import time
from collections.abc import Iterator

from rig import FORGED, FORGED6, Daemon, Flood, Network, flood, messages, wait_for

from . import peers, traffic
from .report import MEGABYTE, Effort, Figure, Row, expect

_CREDENTIALS = 'Digest username="u######", realm="tenant###.example", nonce="5f3a", response="9c1e"'


def _with_devices(devices: int) -> float:
    with Network() as network:
        node = network.add_node()
        daemon = Daemon(node, traffic.SHIPPED_BUT_SYSTEM)
        peers.proxy(node)
        serials = itertools.count(1)

        def each_device_sends(method: str, **headers: str) -> Flood:
            message = messages.request(method, "u######@tenant###.example", call_id="######",
                                       cseq=next(serials), headers=headers)
            return flood(node, message, FORGED, 5060, rate=4000, count=devices)

        def all_registered() -> bool:
            # Again if need be, since Kamailio's socket may overflow.
            challenged = each_device_sends("REGISTER")
            time.sleep(0.2)
            each_device_sends("REGISTER", Authorization=_CREDENTIALS).wait()
            challenged.wait()
            return bool(daemon.status()["verified"] == devices)

        wait_for(all_registered, "every device to be verified", seconds=180)
        each_device_sends("OPTIONS").wait()
        expect(not daemon.blocks(), "nobody to be blocked")
        return daemon.process.peak_memory() / MEGABYTE


def of_active_devices(effort: Effort) -> Iterator[Row]:
    devices = effort.size(100_000)
    ours = Figure([_with_devices(devices)], "MB")
    yield Row(f"Memory with {devices:,} registered, active devices", ours)


def under_forged_flood(effort: Effort) -> Iterator[Row]:
    senders = effort.size(10_000_000)
    with Network() as network:
        node = network.add_node()
        daemon = Daemon(node)
        flooder = flood(node, traffic.NAMELESS, FORGED6, seconds=300)
        wait_for(lambda: int(daemon.status()["seen"]["register"]) >= senders,
                 f"{senders:,} senders to be seen", seconds=300, every=1)
        flooder.stop()
        ours = Figure([daemon.process.peak_memory() / MEGABYTE], "MB")
    yield Row(f"Memory after {senders:,} forged senders, each with a new name", ours)
