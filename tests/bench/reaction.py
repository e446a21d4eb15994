"""How soon packets stop, by the kernel's timestamps on those that arrive."""

import random
import time
from collections.abc import Iterator

from rig import Daemon, Network, Phone, Sbc, flood, wait_for
from rig.sbc import Arrival

from . import peers, traffic
from .report import Effort, Figure, Row, expect, number

LIMIT = traffic.SHIPPED_REGISTRATIONS
LOW_LIMIT = 10
RATE = 10_000


def _violation(sbc: Sbc, trial: int, limit: int = LIMIT) -> list[Arrival]:
    """Floods from a new address and device until nothing more arrives. Returns what did."""
    address = f"198.51.100.{10 + trial}"
    # Out of step with any timer of the defender's.
    time.sleep(random.uniform(0, 0.2))
    message = traffic.register(f"{trial}@acme.example", f"{address}:5070")
    flooder = flood(sbc.node, message, address, 5070, rate=RATE)

    def stopped() -> list[Arrival]:
        time.sleep(0.1)
        arrivals = sbc.arrivals(address=address)
        return arrivals if arrivals and time.time() - arrivals[-1].time > 0.1 else []

    arrivals = wait_for(stopped, "the flood to be cut", every=0)
    expect(flooder.stop() > len(arrivals) > limit, "a drop, and none before the limit was crossed")
    return arrivals


def delays(sbc: Sbc, trials: range) -> Figure:
    """From the packet that crosses the limit to the one after the last that arrives."""
    return Figure((1000 * (arrivals[-1].time - arrivals[LIMIT].time + 1 / RATE)
                   for arrivals in (_violation(sbc, trial) for trial in trials)), "ms")


def _guarded_sbc(network: Network, limits: str | None = None) -> tuple[Daemon, Sbc]:
    node = network.add_node()
    return Daemon(node, limits), Sbc(node, answer=None)


def beside_fail2ban(effort: Effort) -> Iterator[Row]:
    with Network() as network:
        ours = delays(_guarded_sbc(network)[1], effort.runs(21))
    with Network() as network:
        node = network.add_node()
        theirs = delays(Sbc(node, answer=peers.Fail2ban(node, LIMIT).log), effort.runs(11))
    ratio = theirs.median / ours.median
    yield Row("From the packet that crosses a limit to the first one dropped", ours,
              {"fail2ban": theirs}, f"{number(ratio)} times as fast")


def _answered_by_pike() -> int:
    with Network() as network:
        node = network.add_node()
        peers.proxy(node, LOW_LIMIT)
        listener = Phone(node, "198.51.100.9", 5070)
        flood(node, traffic.register(), listener.address, listener.port, rate=RATE,
              count=1000).wait()
        return sum(1 for _ in iter(lambda: listener.receive(0.2), None))


def packets_through(effort: Effort) -> Iterator[Row]:
    with Network() as network:
        _, sbc = _guarded_sbc(network, f"[device.per_second]\nregistrations = {LOW_LIMIT}")
        ours = Figure(len(_violation(sbc, trial, LOW_LIMIT)) for trial in effort.runs(21))
    pike = Figure(_answered_by_pike() for _ in effort.runs(5))
    yield Row(f"Packets through a limit of {LOW_LIMIT}, at {RATE:,} a second", ours,
              {"pike": pike})


def beside_a_flood(effort: Effort) -> Iterator[Row]:
    with Network() as network:
        daemon, sbc = _guarded_sbc(network)
        flood(sbc.node, traffic.register(), "203.0.113.9", 5070, seconds=120)
        daemon.wait_for_block(address="203.0.113.9")
        ours = delays(sbc, effort.runs(21))
    yield Row("Time to block a second violator while a blocked one sends flat out", ours)


def _leaks(effort: Effort, others: int) -> Figure:
    with Network() as network:
        daemon, sbc = _guarded_sbc(network)
        # In the order of addresses, the flooder's block is restored last.
        listed = "\n".join([*traffic.scattered_addresses(others), "203.0.113.9"])
        daemon.command("block", "--from-file", "-", stdin=listed)
        flood(sbc.node, traffic.register(), "203.0.113.9", 5070, rate=RATE, seconds=120)

        def leak() -> float:
            before = sbc.count()
            sbc.node.nft("flush ruleset")
            time.sleep(2 if others else 0.6)
            leaked = sbc.arrivals()[before:]
            expect(not leaked or time.time() - leaked[-1].time > 0.1, "the block to be restored")
            return 1000 * ((leaked[-1].time - leaked[0].time if leaked else 0) + 1 / RATE)

        return Figure((leak() for _ in effort.runs(5 if others else 11)), "ms")


def repair(effort: Effort) -> Iterator[Row]:
    for others in (0, effort.size(100_000)):
        ours = _leaks(effort, others)
        yield Row(f"The same for the last of {others:,} manual blocks" if others else
                  "Time for which a blocked sender passes after `nft flush ruleset`",
                  ours)
