"""The whole pipeline on capture files."""

import json
import resource
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from rig import BUILD, SIPSIEVE, Daemon, Host, Network, pcap

from . import captures
from .report import Effort, Figure, Row, expect, number
from .traffic import ROOMY_LIMITS, SHIPPED_FAILURES

ROUNDS = 8  # of `scale`: the requests of each device
RAISED_CAPS = "[caps]\nsenders = 4_000_000"


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


class _Replay:
    def __init__(self, host: Host, count: int, traffic: Iterable[pcap.Datagram],
                 settings: str = "") -> None:
        self.count = count
        self.host = host
        self.file: Path = pcap.write(host.new_file("traffic.pcap"), traffic)
        config = Daemon(host, ROOMY_LIMITS + SHIPPED_FAILURES, settings=settings,
                        start=False).config
        self._command = f"'{SIPSIEVE}' replay -c {config} --sbc {pcap.SBC[0]} --json"

    def nanoseconds_each(self) -> tuple[float, float]:
        """Of wall time, and of all its threads' CPU time."""
        began, cpu = time.perf_counter(), _cpu_of_children()
        output = self.host.run("sh", "-c", f"{self._command} {self.file}", seconds=300).stdout
        spent, cpu = time.perf_counter() - began, _cpu_of_children() - cpu
        report = json.loads(output)
        expect(report["packets"] == self.count and not report["blocks"],
               "replay to see every message and block nobody")
        return 1e9 * spent / self.count, 1e9 * cpu / self.count

    def peak_memory(self) -> int:
        # Through a pipe, so that pages of the file are not taken for memory.
        done = self.host.run("sh", "-c", f"cat {self.file} | /usr/bin/time -f %M {self._command} -",
                             seconds=300)
        return 1024 * int(done.stderr.split()[-1])

    def osip_nanoseconds_each(self) -> float:
        report = json.loads(self.host.run(BUILD / "tests/osip_parse", self.file).stdout)
        expect(report["parsed"] == self.count, "libosip2 to accept every message")
        return 1e9 * float(report["seconds"]) / self.count


def beside_osip(effort: Effort) -> Iterator[Row]:
    count, devices = effort.size(1_500_000), effort.size(100_000)
    with Network() as network:
        replay = _Replay(network.outside, count, captures.conversations(count, devices))
        # In turn, so that a change in the machine's speed meets both.
        runs = [(*replay.nanoseconds_each(), replay.osip_nanoseconds_each())
                for _ in effort.runs(7)]
    ours, cpu, osip = (Figure(samples, "ns") for samples in zip(*runs))
    ratio = osip.median / ours.median
    yield Row(f"Time for each of {count:,} requests and answers of {devices:,} devices", ours,
              {"`osip_message_parse`": osip}, f"{number(ratio)} times as fast")
    ratio = osip.median / cpu.median
    yield Row("CPU time for each, over both threads", cpu,
              remark=f"1/{number(ratio)} of libosip2's time")


def at_a_million_devices(effort: Effort) -> Iterator[Row]:
    sizes = effort.size(100_000), effort.size(1_000_000)
    with Network() as network:
        idle = _Replay(network.outside, 1, captures.requests(1, 1), RAISED_CAPS).peak_memory()
        replays = [_Replay(network.outside, ROUNDS * size, captures.requests(ROUNDS * size, size),
                           RAISED_CAPS) for size in sizes]
        runs = [[replay.nanoseconds_each()[0] for replay in replays] for _ in effort.runs(5)]
        times = [Figure(samples, "ns") for samples in zip(*runs)]
        memory = [Figure([(replay.peak_memory() - idle) / size], "bytes")
                  for replay, size in zip(replays, sizes)]
    for what, (small, large) in {"Time for each request": times,
                                 "Memory for each device": memory}.items():
        ratio = large.median / small.median
        yield Row(f"{what} at {sizes[1]:,} devices", large,
                  {f"at {sizes[0]:,}": small}, f"{number(ratio)} times")
