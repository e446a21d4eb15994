"""The daemon's peak resident memory under live traffic."""

from collections.abc import Iterator

from rig import FORGED, FORGED6, Daemon, Network, flood, messages, wait_for

from . import peers, traffic
from .report import MEGABYTE, Effort, Figure, Row, expect


def _with_devices(devices: int) -> float:
    with Network() as network:
        node = network.add_node()
        daemon = Daemon(node, traffic.ROOMY_LIMITS)
        peers.proxy(node)

        def each_device_sends(method: str) -> None:
            message = messages.request(method, "u######@tenant###.example", call_id="######",
                                       headers=messages.CREDENTIALS)
            flood(node, message, FORGED, 5060, rate=25_000, count=devices).wait()

        def all_registered() -> bool:
            # Again if need be, since Kamailio's socket may overflow.
            each_device_sends("REGISTER")
            return bool(daemon.status()["verified"] == devices)

        wait_for(all_registered, "every device to be verified", seconds=60)
        each_device_sends("OPTIONS")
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
