"""Three nodes and one Redis: how far a sender overshoots, how soon all know, and what it costs."""

import itertools
import random
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from rig import Network, Phone, flood, messages, wait_for
from rig.cluster import PREFIX, Cluster

from . import traffic
from .report import Effort, Figure, Row, expect, number

RATE = 50
PROBE_RATE = 1000
SPAN = 2.0


def _overshoot(cluster: Cluster, limit: int, trial: int) -> int:
    """Sends to the nodes in turn, until well past the limit."""
    sender = Phone(cluster.members[0].node, f"198.51.100.{10 + trial}", 5070,
                   f"{trial}@acme.example")
    began = time.monotonic() + random.uniform(0, 0.1)
    for sent, member in zip(range(limit + RATE), itertools.cycle(cluster.members)):
        time.sleep(max(0.0, began + sent / RATE - time.monotonic()))
        sender.send("INVITE", to=member.node)
    through = sum(member.sbc.count(address=sender.address) for member in cluster.members)
    expect(through > limit, "no drop before the limit was crossed")
    return through - limit


def _overshoots(effort: Effort) -> Iterator[Row]:
    for limit, window in ((10, "second"), (60, "minute")):
        with Network() as network:
            cluster = Cluster(network, f"[device.per_{window}]\ninvites = {limit}")
            over = Figure(_overshoot(cluster, limit, trial) for trial in effort.runs(7))
        yield Row(f"Messages over a limit of {limit} a {window}, at {RATE} a second over 3 nodes",
                  over)


def _spreading(cluster: Cluster, trial: int) -> tuple[float, float]:
    """For a block that the first node makes and the second lifts, as the third one's SBC sees."""
    first, second, third = cluster.members
    offender = Phone(first.node, f"198.51.100.{10 + trial}", 5070)
    probe = flood(third.node, b"\r\n\r\n", offender.address, offender.port, rate=PROBE_RATE)
    time.sleep(0.1)
    blocked = time.time()
    offender.send(offender.request("invite"))  # in lower case, so that all is dropped
    time.sleep(0.3)
    lifted = time.time()
    second.ask("DELETE", f"/v2/blocks/{offender.address}")
    time.sleep(0.2)
    probe.stop()
    times = [arrival.time for arrival in third.sbc.arrivals(address=offender.address)]
    expect(times and times[0] < blocked and times[-1] > lifted, "packets before and after")
    return (1000 * (max(at for at in times if at < lifted) + 1 / PROBE_RATE - blocked),
            1000 * (min(at for at in times if at > lifted) - lifted))


def _spreadings(effort: Effort) -> Iterator[Row]:
    with Network() as network:
        cluster = Cluster(network, "[device.per_second]\ninvites = 0")
        trials = [_spreading(cluster, trial) for trial in effort.runs(11)]
    for measure, samples in zip(("From an offence on one node to the first drop on another",
                                 "From an unblock on one node to the first pass on another"),
                                zip(*trials)):
        yield Row(measure, Figure(samples, "ms"))


@dataclass(frozen=True)
class Load:
    """What Redis did in a while."""

    seconds: float
    cpu_seconds: float
    scripts: int
    counters: int
    bytes_grown: int


def _load(cluster: Cluster, work: Callable[[], object]) -> Load:
    def read() -> tuple[float, float, int, int, int]:
        info = cluster.redis_cli("info", "commandstats", "memory")
        [scripts] = re.findall(r"cmdstat_eval:calls=(\d+)", info)
        [memory] = re.findall(r"used_memory:(\d+)", info)
        return (time.monotonic(), cluster.redis.cpu_seconds(), int(scripts),
                sum(member.cluster()["keys_sent"] for member in cluster.members), int(memory))
    before = read()
    work()
    time.sleep(0.15)
    after = read()
    return Load(after[0] - before[0], after[1] - before[1], after[2] - before[2],
                after[3] - before[3], after[4] - before[4])


def _one_sender(cluster: Cluster, rate: int) -> Load:
    def send() -> None:
        for flooder in [flood(member.node, traffic.register(), "198.51.100.9", 5070, rate=rate,
                              seconds=SPAN, sbc_port=5062) for member in cluster.members]:
            flooder.wait()
    return _load(cluster, send)


def _by_packet_rate(effort: Effort) -> Iterator[Row]:
    def scripts(load: Callable[[Cluster], Load], rate: int = 1) -> tuple[Figure, Figure]:
        # Twice what is sent in a second: near enough for the faster exchange, and never reached.
        with Network() as network:
            cluster = Cluster(network, f"[device.per_second]\nregistrations = {6 * rate}",
                              settings="capture.ports = [5062]")
            loads = [load(cluster) for _ in effort.runs(3)]
        return (Figure((each.scripts / each.seconds for each in loads), "scripts a second"),
                Figure((100 * each.cpu_seconds / each.seconds for each in loads), "% of a core"))

    idle = scripts(lambda cluster: _load(cluster, lambda: time.sleep(SPAN)))
    slow = scripts(lambda cluster: _one_sender(cluster, 100), 100)
    fast = scripts(lambda cluster: _one_sender(cluster, 10_000), 10_000)
    for index, measure in enumerate(("Redis's work", "Redis's CPU")):
        yield Row(f"{measure} for one sender near its limit, at 30,000 a second over 3 nodes",
                  fast[index], {"at 300 a second": slow[index], "idle": idle[index]})


def _register(cluster: Cluster, count: int) -> None:
    """Has that many devices register on each node."""
    for flooder in [flood(member.node, messages.request(
            "REGISTER", f"{member.name}########@acme.example", headers=messages.CREDENTIALS,
            call_id="bench-########"), f"2001:db8:1:{index}000::/52", 5070, rate=300, count=count)
            for index, member in enumerate(cluster.members, 1)]:
        flooder.wait()
    wait_for(lambda: len({member.status()["verified"] for member in cluster.members}) == 1,
             "every node to know every device")


def _by_devices(effort: Effort) -> Iterator[Row]:
    count = effort.size(1500)
    cpu, counters, memory, kept = [], [], [], []
    for _ in effort.runs(3):
        with Network() as network:
            cluster = Cluster(network, traffic.ROOMY_LIMITS)
            load = _load(cluster, lambda: _register(cluster, count))
            devices = cluster.members[0].status()["verified"]
            expect(devices > 0.9 * 3 * count, "the devices to be verified")
            cpu.append(1e6 * load.cpu_seconds / devices)
            counters.append(load.counters / devices)
            memory.append(load.bytes_grown / devices)
            kept.append(sum(int(cluster.redis_cli("memory", "usage", PREFIX + key, "samples", 0))
                            for key in ("kept:verified", "kept:ends")) / devices)
    yield Row("Redis's CPU for each device that registers, at 900 a second over 3 nodes",
              Figure(cpu, "µs"),
              remark=f"{number(Figure(counters).median)} counters stated for each")
    yield Row("Redis's memory for each, in the minute after", Figure(memory, "bytes"),
              remark=f"{number(Figure(kept).median)} stay while it is registered")


def of_three_nodes(effort: Effort) -> Iterator[Row]:
    for part in (_overshoots, _spreadings, _by_packet_rate, _by_devices):
        yield from part(effort)
