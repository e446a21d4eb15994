"""What a flood costs once its sender is blocked."""

import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from rig import Daemon, Network, Node, Process, flood

from . import peers, traffic
from .report import Effort, Figure, Row, expect, number

RATE = 100_000
FLOODER = "198.51.100.9"


def _machine_seconds() -> float:
    """A clock that runs for each busy core. The kernel samples busy time, and measures idle."""
    fields = Path("/proc/stat").read_text().split()
    idle, waiting, stolen = (int(fields[column]) for column in (4, 5, 8))
    return (time.monotonic() * (os.cpu_count() or 1)
            - (idle + waiting + stolen) / os.sysconf("SC_CLK_TCK"))


def _measure(effort: Effort, defend: Callable[[Node], Process | None]) -> tuple[Figure, Figure]:
    """Nanoseconds for each packet: of the defender's process, and of the machine."""
    with Network() as network:
        node = network.add_node()
        defender = defend(node)

        def clocks() -> tuple[float, float]:
            return defender.cpu_seconds() if defender else 0, _machine_seconds()

        def send(count: int) -> None:
            flooder = flood(node, traffic.register(), FLOODER, 5070, rate=RATE, count=count)
            time.sleep(count / RATE)
            expect(flooder.wait() == count, "the whole flood to be sent")

        send(RATE // 2)  # gets the sender blocked
        count = effort.size(2 * RATE)
        samples = []
        for _ in effort.runs(5):
            before = clocks()
            send(count)
            samples.append([1e9 * (end - start) / count for start, end in zip(before, clocks())])
    process, machine = zip(*samples)
    return Figure(process, "ns"), Figure(machine, "ns")


def _sipsieve(node: Node) -> Process:
    peers.proxy(node)
    return Daemon(node).process


def of_a_blocked_flood(effort: Effort) -> Iterator[Row]:
    ours, our_machine = _measure(effort, _sipsieve)
    pike, pike_machine = _measure(effort, lambda node: peers.proxy(node, peers.STOCK_DENSITY))
    _, floor = _measure(effort, lambda node: peers.drop_rule(node, FLOODER))

    ratio = pike.median / ours.median
    yield Row(f"Process CPU for each packet of a blocked flood of {RATE:,} a second", ours,
              {"Kamailio with pike": pike}, f"1/{number(ratio)}")
    share = our_machine.median / pike_machine.median
    distance = our_machine.median - floor.median
    yield Row("Whole-machine CPU for each packet of that flood, its sender included", our_machine,
              {"Kamailio with pike": pike_machine, "a bare drop rule": floor},
              f"{share:.2f} of Kamailio, {distance:+,.0f} ns from the rule")
