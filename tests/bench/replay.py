"""The whole pipeline on capture files."""

import json
import random
import resource
import time
from collections.abc import Iterator
from pathlib import Path

from rig import BUILD, SIPSIEVE, Daemon, Host, Network, messages, pcap

from .report import Effort, Figure, Row, expect, number
from .traffic import ROOMY_LIMITS

REALMS = 1000
SPAN = 50  # seconds: every device is still in its minute at the end
ROUNDS = 8  # of `scale`: the requests of each device
RAISED_CAPS = "[caps]\nsenders = 4_000_000"
_OFFER = ("v=0\r\no=- 1 1 IN IP4 198.18.0.1\r\ns=-\r\nc=IN IP4 198.18.0.1\r\nt=0 0\r\n"
          "m=audio 10000 RTP/AVP 0 8\r\n")


def _requests(count: int, devices: int) -> Iterator[pcap.Datagram]:
    """Rounds in which each device, from an address of its own, sends once, in random order."""
    kinds = [messages.request(method, "USER@REALM", call_id="CALL", body=body)
             for method, body in [("REGISTER", ""), ("REGISTER", ""), ("OPTIONS", ""),
                                  ("INVITE", _OFFER)]]
    chance = random.Random(1)
    order = list(range(devices))
    for serial in range(count):
        if serial % devices == 0:
            chance.shuffle(order)
        device = order[serial % devices]
        payload = (kinds[chance.getrandbits(2)].replace(b"USER", b"%d" % (1000 + device // REALMS))
                   .replace(b"REALM", b"tenant%d.example" % (device % REALMS))
                   .replace(b"CALL", b"%012x" % serial))
        address = f"100.{64 + (device >> 16)}.{device >> 8 & 255}.{device & 255}"
        yield pcap.Datagram(SPAN * serial / count, payload, (address, 5060))


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


class _Replay:
    def __init__(self, host: Host, count: int, devices: int, settings: str = "") -> None:
        self.count = count
        self.host = host
        self.file: Path = pcap.write(host.new_file("requests.pcap"), _requests(count, devices))
        config = Daemon(host, ROOMY_LIMITS, settings=settings, start=False).config
        self._command = f"'{SIPSIEVE}' replay -c {config} --sbc {pcap.SBC[0]} --json"

    def nanoseconds_each(self) -> tuple[float, float]:
        """Of wall time, and of all its threads' CPU time."""
        began, cpu = time.perf_counter(), _cpu_of_children()
        output = self.host.run("sh", "-c", f"{self._command} {self.file}", seconds=300).stdout
        spent, cpu = time.perf_counter() - began, _cpu_of_children() - cpu
        report = json.loads(output)
        expect(sum(report["seen"].values()) == self.count and not report["blocks"],
               "replay to see every request and block nobody")
        return 1e9 * spent / self.count, 1e9 * cpu / self.count

    def peak_memory(self) -> int:
        # Through a pipe, so that pages of the file are not taken for memory.
        done = self.host.run("sh", "-c", f"cat {self.file} | /usr/bin/time -f %M {self._command} -",
                             seconds=300)
        return 1024 * int(done.stderr.split()[-1])

    def osip_nanoseconds_each(self) -> float:
        report = json.loads(self.host.run(BUILD / "tests/osip_parse", self.file).stdout)
        expect(report["parsed"] == self.count, "libosip2 to accept every request")
        return 1e9 * float(report["seconds"]) / self.count


def beside_osip(effort: Effort) -> Iterator[Row]:
    count, devices = effort.size(1_500_000), effort.size(100_000)
    with Network() as network:
        replay = _Replay(network.outside, count, devices)
        # In turn, so that a change in the machine's speed meets both.
        runs = [(*replay.nanoseconds_each(), replay.osip_nanoseconds_each())
                for _ in effort.runs(7)]
    ours, cpu, osip = (Figure(samples, "ns") for samples in zip(*runs))
    ratio = osip.median / ours.median
    yield Row(f"Time for each of {count:,} requests from {devices:,} devices", ours,
              {"`osip_message_parse`": osip}, f"{number(ratio)} times as fast")
    ratio = osip.median / cpu.median
    yield Row("CPU time for each, over both threads", cpu,
              remark=f"1/{number(ratio)} of libosip2's time")


def at_a_million_devices(effort: Effort) -> Iterator[Row]:
    sizes = effort.size(100_000), effort.size(1_000_000)
    with Network() as network:
        idle = _Replay(network.outside, 1, 1, RAISED_CAPS).peak_memory()
        replays = [_Replay(network.outside, ROUNDS * size, size, RAISED_CAPS) for size in sizes]
        runs = [[replay.nanoseconds_each()[0] for replay in replays] for _ in effort.runs(5)]
        times = [Figure(samples, "ns") for samples in zip(*runs)]
        memory = [Figure([(replay.peak_memory() - idle) / size], "bytes")
                  for replay, size in zip(replays, sizes)]
    for what, (small, large) in {"Time for each request": times,
                                 "Memory for each device": memory}.items():
        ratio = large.median / small.median
        yield Row(f"{what} at {sizes[1]:,} devices", large,
                  {f"at {sizes[0]:,}": small}, f"{number(ratio)} times")
