"""What a flood costs the machine."""

import functools
import itertools
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from rig import FORGED, Daemon, Network, Node, Process, flood

from . import peers, traffic
from .report import Effort, Figure, Row, expect, number

RATE = 100_000
SETTLING = 1  # seconds of each flood that are not measured
FLOODER = "198.51.100.9"


def _machine_seconds() -> float:
    """A clock that runs for each busy core. The kernel samples busy time, and measures idle."""
    fields = Path("/proc/stat").read_text().split()
    idle, waiting, stolen = (int(fields[column]) for column in (4, 5, 8))
    return (time.monotonic() * (os.cpu_count() or 1)
            - (idle + waiting + stolen) / os.sysconf("SC_CLK_TCK"))


def _own_seconds(programs: Sequence[Process]) -> float:
    """The CPU time of these programs, and of deferred interrupts."""
    return (sum(each.cpu_seconds() for each in programs)
            + sum(int(stat.read_text().split()[0]) for stat in _softirq_threads()) / 1e9)


@functools.cache
def _softirq_threads() -> list[Path]:
    found = []
    for name in Path("/proc").glob("[0-9]*/comm"):
        with suppress(OSError):
            if name.read_text().startswith("ksoftirqd/"):
                found.append(name.with_name("schedstat"))
    return found


def _frames_sent(sender: Process) -> int:
    """By the bridge of its network namespace."""
    rows = [row.split() for row in Path(f"/proc/{sender.pid}/net/dev").read_text().splitlines()]
    return next(int(row[10]) for row in rows if row[0] == "br0:")


# Sets a node up, and returns its programs. The first is the one that defends.
Defence = Callable[[Node], list[Process]]


def _measure(effort: Effort, defences: Sequence[Defence], message: bytes, source: str,
             port: int) -> list[tuple[Figure, Figure]]:
    """Nanoseconds for each packet: of each defender's process, and of the machine."""
    with Network() as network:
        nodes = [network.add_node() for _ in defences]
        programs = [defend(node) for defend, node in zip(defences, nodes)]
        seconds = effort.size(2500) / 1000
        floods = itertools.count()

        def sample(node: Node, own: list[Process]) -> list[float]:
            # New bytes each time, or the gate may take the same flood again for retransmissions.
            flooder = flood(node, message.replace(b"-flood-", b"-f%04d-" % next(floods)), source,
                            port, rate=RATE)

            def clocks() -> tuple[float, float, float]:
                return (_frames_sent(flooder.process), own[0].cpu_seconds() if own else 0,
                        _own_seconds([*own, flooder.process]) if effort.busy
                        else _machine_seconds())

            time.sleep(SETTLING)
            before = clocks()
            time.sleep(seconds)
            packets, *used = (end - start for start, end in zip(before, clocks()))
            flooder.stop()
            expect(packets > RATE * seconds / 4, "the flood to go on")
            return [1e9 * each / packets for each in used]

        # In turn, so that a change in the machine's speed meets them all. The first round warms up.
        rounds = [[sample(node, own) for node, own in zip(nodes, programs)]
                  for _ in range(1 + len(effort.runs(5)))]
    return [(Figure((process for process, _ in samples), "ns"),
             Figure((machine for _, machine in samples), "ns")) for samples in zip(*rounds[1:])]


def _sipsieve(node: Node, xdp: bool = False, limits: str | None = None) -> list[Process]:
    node.xdp = xdp
    sbc = peers.proxy(node)
    return [Daemon(node, limits).process, sbc]


def _pike(node: Node) -> list[Process]:
    return [peers.proxy(node, peers.STOCK_DENSITY)]


def _rule(node: Node) -> list[Process]:
    peers.drop_rule(node)
    return []


_DEFENCES: list[Defence] = [_sipsieve, functools.partial(_sipsieve, xdp=True), _pike, _rule]


def _beside_the_rule(measure: str, ours: Figure, pike: Figure, rule: Figure) -> Row:
    return Row(measure, ours, {"Kamailio with pike": pike, "a bare drop rule": rule},
               f"{ours.median / rule.median:.2f} times the rule")


def _share_of_a_core(process: Figure) -> Figure:
    return Figure((100 * each * RATE / 1e9 for each in process.samples), "% of a core")


def of_a_blocked_flood(effort: Effort) -> Iterator[Row]:
    (ours, machine), (_, xdp_machine), (pike, pike_machine), (_, rule) = _measure(
        effort, _DEFENCES, traffic.register(), FLOODER, 5070)

    ratio = pike.median / ours.median
    yield Row(f"Process CPU for each packet of a blocked flood of {RATE:,} a second", ours,
              {"Kamailio with pike": pike}, f"1/{number(ratio)}")
    share = machine.median / pike_machine.median
    distance = machine.median - rule.median
    yield Row("Whole-machine CPU for each packet of that flood, its sender included", machine,
              {"Kamailio with pike": pike_machine, "a bare drop rule": rule},
              f"{share:.2f} of Kamailio, {distance:+,.0f} ns from the rule")
    yield _beside_the_rule("The same with XDP", xdp_machine, pike_machine, rule)


def _flat_out_with_xdp(effort: Effort) -> Row:
    with Network() as network:
        node = network.add_node()
        daemon = _sipsieve(node, xdp=True)[0]
        flooder = flood(node, traffic.NAMELESS, FORGED)
        began = time.monotonic()
        time.sleep(SETTLING)
        shares = []
        for _ in effort.runs(5):
            before = daemon.cpu_seconds()
            time.sleep(1)
            shares.append(100 * (daemon.cpu_seconds() - before))
        seconds = time.monotonic() - began
        return Row("The same while one core sends flat out", Figure(shares, "% of a core"),
                   remark=f"at {number(round(flooder.stop() / seconds, -4))} a second")


def of_a_forged_flood(effort: Effort) -> Iterator[Row]:
    tight = [functools.partial(_sipsieve, xdp=xdp, limits=traffic.TIGHT_LIMITS)
             for xdp in (False, True)]
    (ours, machine), (xdp, xdp_machine), (_, pike), (_, rule), (_, few), (xdp_tight, xdp_few) = (
        _measure(effort, [*_DEFENCES, *tight], traffic.NAMELESS, FORGED, 0))

    yield _beside_the_rule(f"Whole-machine CPU for each packet of a forged flood of {RATE:,} a "
                           "second", machine, pike, rule)
    yield _beside_the_rule("The same with XDP", xdp_machine, pike, rule)
    yield _beside_the_rule(f"The same with {traffic.A_MINUTE:,} registrations a minute, and no XDP",
                           few, pike, rule)
    yield _beside_the_rule("The same with that limit and XDP", xdp_few, pike, rule)
    yield Row("The daemon's CPU in that flood, with XDP", _share_of_a_core(xdp),
              {"with that limit": _share_of_a_core(xdp_tight),
               "without XDP": _share_of_a_core(ours)})
    yield _flat_out_with_xdp(effort)
