"""SIPp as SBC, phone and flooder. `transport` is udp or tcp."""

import csv
import signal
from dataclasses import dataclass
from pathlib import Path

from .host import Host
from .messages import DEVICE, host_port
from .network import Node
from .polling import PATIENCE
from .process import Process, Word

_SCENARIOS = Path(__file__).parent / "scenarios"
_LIFETIME = 300


@dataclass(frozen=True)
class Outcome:
    completed: int
    failed: int
    retransmissions: int = 0


@dataclass
class Run:
    process: Process
    statistics: Path

    def wait(self, seconds: float = 2 * PATIENCE) -> Outcome:
        # 1 says that some call failed.
        if (status := self.process.wait(seconds)) not in (0, 1):
            raise RuntimeError(f"SIPp ended with {status}:\n{self.process.log}")
        *_, last = csv.DictReader(self.statistics.read_text().splitlines(), delimiter=";")
        return Outcome(int(last["SuccessfulCall(C)"]), int(last["FailedCall(C)"]),
                       int(last["Retransmissions(C)"]))

    def stop(self) -> Outcome:
        self.process.signal(signal.SIGINT)
        return self.wait()


def start(host: Host, scenario: Path, address: str, port: int, *flags: Word,
          transport: str = "udp") -> Run:
    statistics = host.new_file("sipp.csv")
    process = host.start(
        "sipp", "-sf", scenario, "-i", address, "-p", port, "-t", f"{transport[0]}1", "-nostdin",
        "-ci", "127.0.0.1", "-timeout", _LIFETIME, "-trace_stat", "-stf", statistics,
        "-max_socket", 100, *flags, name=f"sipp-{scenario.stem}")
    return Run(process, statistics)


def sbc(node: Node, *, ipv6: bool = False, port: int = 5060, transport: str = "udp") -> Run:
    """Answers calls and OPTIONS, and REGISTERs: with 200 if they have credentials, else 401."""
    run = start(node.inside, _SCENARIOS / "sbc.xml", node.inside_addresses[ipv6], port,
                "-buff_size", 4 << 20, "-deadcall_wait", 0, transport=transport)
    node.inside.wait_for_port(port, run.process)
    return run


@dataclass
class Phone:
    """One endpoint, which can do one of these things at a time."""

    node: Node
    address: str
    port: int
    device: str = DEVICE
    transport: str = "udp"
    sbc_port: int = 5060

    def register(self) -> None:
        """Registers for an hour, and is challenged once."""
        if self._start("register", 1, 100).wait().completed != 1:
            raise RuntimeError(f"{self.device} could not register")

    def call(self, count: int = 1, *, rate: float = 4, hold: float = 0, number: str = "2000",
             patience: float = PATIENCE, retransmit: bool = True, at_once: int = 0) -> Run:
        """Starts `rate` calls a second. One fails after `patience` seconds with no answer.

        With `at_once`, a call waits until fewer than that are in progress.
        """
        return self._start("call", count, rate, "-d", round(hold * 1000), "-s", number,
                           "-recv_timeout", round(patience * 1000),
                           *([] if retransmit else ["-nr"]), at_once=at_once)

    def flood(self, count: int, *, rate: float = 1000) -> Run:
        """Starts sending REGISTERs without credentials, and heeds no answer."""
        return self._start("flood", count, rate)

    def _start(self, scenario: str, count: int, rate: float, *flags: Word,
               at_once: int = 0) -> Run:
        user, _, realm = self.device.rpartition("@")
        return start(
            self.node.outside, _SCENARIOS / f"{scenario}.xml", self.address, self.port,
            host_port(self.node.address_for(self.address), self.sbc_port), "-key", "user", user,
            "-key", "realm", realm, "-m", count, "-l", at_once or count, "-r", rate,
            "-default_behaviors", "abortunexp", *flags, transport=self.transport)
