"""Who gets in under a flood from forged sources."""

import itertools
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from rig import (FORGED, FORGED6, Daemon, Flood, Network, Node, Phone, Sbc, flood, messages,
                 newcomers, wait_for)

from . import peers, traffic
from .cost import RATE
from .report import Effort, Figure, Row

PHONES = 20
PATIENCE = 5  # seconds

_NAME = "u########@r########.example"


@dataclass(frozen=True)
class Shape:
    message: bytes
    sources: str = FORGED
    packets: str = ""


SHAPES = {
    "INVITEs": Shape(messages.request("INVITE", _NAME, call_id="########")),
    "OPTIONS": Shape(messages.request("OPTIONS", _NAME, call_id="########")),
    "REGISTERs in the phones' realm": Shape(traffic.register("u########@acme.example")),
    "responses": Shape(messages.response(traffic.NAMELESS)),
    "garbage": Shape(b"\x01\x7f########" * 40),
    "SYNs": Shape(b"SYN"),
    "IPv6 REGISTERs": Shape(traffic.NAMELESS, FORGED6),
    "made-up credentials": Shape(messages.request(
        "REGISTER", "guesser" + _NAME, call_id="########", headers=messages.CREDENTIALS)),
    "forged retransmissions": Shape(traffic.NAMELESS, packets="twice"),
    "fragments": Shape(traffic.NAMELESS, packets="fragments"),
}


Defence = Callable[[Node], Daemon | None]
Outcome = TypeVar("Outcome")


def _sipsieve(node: Node) -> Daemon:
    peers.proxy(node)
    return Daemon(node, traffic.TIGHT_LIMITS)


def _sipsieve_with_xdp(node: Node) -> Daemon:
    node.xdp = True
    return _sipsieve(node)


def _pike(node: Node) -> None:
    peers.proxy(node, peers.STOCK_DENSITY)


def _rule(node: Node) -> None:
    peers.proxy(node)
    peers.drop_rule(node)


OURS: dict[str, Defence] = {"": _sipsieve, ", with XDP": _sipsieve_with_xdp}
PEERS: dict[str, Defence] = {"Kamailio with pike": _pike, "a bare drop rule": _rule}


@contextmanager
def _new_node() -> Iterator[Node]:
    with Network() as network:
        yield network.add_node()


def _of_peers(measure: Callable[[Defence], Outcome]) -> dict[str, Outcome]:
    return {name: measure(defend) for name, defend in PEERS.items()}


def _flood(node: Node, shape: Shape = Shape(traffic.NAMELESS)) -> Flood:
    return flood(node, shape.message, shape.sources, rate=RATE, seconds=180, shape=shape.packets)


def _registered(node: Node, hosts: Iterator[int]) -> int:
    phones = [Phone(node, f"203.0.113.{host}", device=f"{host}@acme.example")
              for host in itertools.islice(hosts, PHONES)]
    return PHONES - newcomers.register_all(phones, PATIENCE).count(None)


def _every_ten_seconds(defend: Defence, turns: range) -> Figure:
    with _new_node() as node:
        defend(node)
        _flood(node)
        began, hosts, counts = time.monotonic(), itertools.count(1), []
        for turn in turns:
            time.sleep(max(0, began + 10 * turn - time.monotonic()))
            counts.append(_registered(node, hosts))
        return Figure(counts)


def new_phones(effort: Effort) -> Iterator[Row]:
    beside = _of_peers(lambda defend: _every_ten_seconds(defend, effort.runs(2)))
    for mode, defend in OURS.items():
        yield Row(f"New UDP phones, of {PHONES}, that register in {PATIENCE} s{mode}",
                  _every_ten_seconds(defend, effort.runs(7)), beside)


def _accept(request: bytes) -> bytes | None:
    """A 200 that can go back through the proxy."""
    if messages.method_of(request) in ("ACK", "SIP/2.0"):
        return None
    vias = re.findall(r"(?m)^Via: (.*)\r$", request.decode())
    return messages.response(request, headers={"Via": ", ".join(vias)})


class _Customers:
    """A registered phone, a carrier with a call up, and a PBX behind the proxy."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._pbx = Sbc(node, peers.CALLEE_PORT, _accept)
        self._phone = Phone(node, "198.51.100.7", 5062)
        newcomers.register(self._phone, 1)
        self._carrier = Phone(node, "198.51.100.8", 5060, "caller@carrier.example")
        self._carrier.ask(self._carrier.request("INVITE", call_id="up"), 1)
        self._carrier.send(self._carrier.request("ACK", call_id="up", to_tag="sbc"))

    def lost(self, turn: int) -> int:
        """Of four: a new TCP phone, a new port, a request in the call, an answer to the SBC."""
        node, wait = self._node, 0.5
        over_tcp = Phone(node, f"203.0.113.{100 + turn}", device=f"t{turn}@acme.example",
                         transport="tcp")
        moved = Phone(node, self._phone.address, device=f"m{turn}@acme.example")
        info = self._carrier.request("INFO", call_id="up", to_tag="sbc", cseq=2 + turn)
        return [newcomers.register(over_tcp, PATIENCE), moved.ask("REGISTER", wait),
                self._carrier.ask(info, wait), self._is_answered(turn, wait) or None].count(None)

    def _is_answered(self, turn: int, wait: float) -> bool:
        callee = Phone(self._node, f"198.51.100.{100 + turn}", 5060)
        before = self._pbx.count("SIP/2.0")
        self._pbx.send(messages.request("MESSAGE", to=f"callee@{callee.address}",
                                        via=f"{self._node.address}:{peers.CALLEE_PORT}"),
                       self._node.address, 5060)
        if not (request := callee.receive(wait)):
            return False
        callee.send(_accept(request) or b"")
        # By then the proxy would send its request again.
        return callee.receive(wait + 0.1) is None and self._pbx.count("SIP/2.0") > before


def _lost(defend: Defence, turns: range) -> Figure:
    with _new_node() as node:
        defend(node)
        customers = _Customers(node)
        _flood(node)
        return Figure([sum(map(customers.lost, turns))])


def better_lanes(effort: Effort) -> Iterator[Row]:
    turns = effort.runs(10)
    beside = _of_peers(lambda defend: _lost(defend, turns))
    for mode, defend in OURS.items():
        yield Row(f"Lost, of {4 * len(turns)}: new TCP phones, new ports of a known address, "
                  f"requests in a call, and answers to the SBC{mode}", _lost(defend, turns), beside)


def _arrivals(defend: Defence, seconds: int) -> list[float]:
    """When each forged packet reached the SBC's socket, to within a hundredth of a second."""
    with _new_node() as node:
        defend(node)
        with node.entered():
            counters = node.cleanup.enter_context(open("/proc/thread-self/net/snmp"))

        def so_far() -> int:
            counters.seek(0)
            received, _, refused = re.findall(r"Udp: (\d+) (\d+) (\d+)", counters.read())[0]
            return int(received) + int(refused)

        times: list[float] = []
        before, end = so_far(), time.monotonic() + seconds
        _flood(node)
        while time.monotonic() < end:
            times += [time.monotonic()] * (so_far() - before - len(times))
            time.sleep(0.01)
        return times


def _most_in(seconds: float, times: list[float]) -> Figure:
    first = most = 0
    for last, at in enumerate(times):
        while times[first] <= at - seconds:
            first += 1
        most = max(most, last - first + 1)
    return Figure([most])


def forged_through(effort: Effort) -> Iterator[Row]:
    beside = _of_peers(lambda defend: _most_in(1, _arrivals(defend, 3)))
    for mode, defend in OURS.items():
        times = _arrivals(defend, effort.size(70))
        yield Row(f"Forged REGISTERs that reach the SBC in its worst second{mode}",
                  _most_in(1, times), beside, f"{_most_in(60, times)} in its worst minute")


def other_shapes(effort: Effort) -> Iterator[Row]:
    def measure(defend: Defence, shape: Shape) -> tuple[int, int]:
        with _new_node() as node:
            defend(node)
            customers = _Customers(node)
            _flood(node, shape)
            time.sleep(2)
            return _registered(node, itertools.count(1)), sum(map(customers.lost, range(3)))

    for name, shape in itertools.islice(SHAPES.items(), 1 if effort.quick else None):
        (phones, lost), (xdp_phones, xdp_lost) = (measure(each, shape) for each in OURS.values())
        yield Row(f"New UDP phones, of {PHONES}, under a flood of {name}", Figure([phones]),
                  {"with XDP": Figure([xdp_phones])},
                  f"the better lanes lost {lost} of 12, and {xdp_lost} with XDP")


def _milliseconds_to_catch(daemon: Daemon, node: Node, host: int) -> float:
    address = f"198.51.100.{host}"
    flooder = flood(node, traffic.register(f"{host}@acme.example"), address, 5070, rate=1000)
    began = time.monotonic()
    wait_for(lambda: daemon.blocks(address=address), "a block", every=0.01)
    taken = time.monotonic() - began
    flooder.stop()
    return 1e3 * taken


def _guesses(node: Node, host: int) -> int:
    """How many of ten wrong passwords the SBC answers, for a guesser that retransmits."""
    guesser = Phone(node, f"198.51.100.{host}", 5070, f"guesser{host}@acme.example")
    answered = 0
    for _ in range(10):
        answered += newcomers.log_in(guesser, 2) == 403
        time.sleep(0.3)
    return answered


def hidden_attackers(effort: Effort) -> Iterator[Row]:
    def guesses_past(defend: Defence) -> Figure:
        with _new_node() as node:
            defend(node)
            _flood(node)
            return Figure([_guesses(node, 10)])

    beside = _of_peers(guesses_past)
    for mode, defend in OURS.items():
        with _new_node() as node:
            daemon, hosts = defend(node), itertools.count(10)

            def measure() -> tuple[Figure, Figure]:
                assert daemon
                return (Figure((_milliseconds_to_catch(daemon, node, next(hosts))
                                for _ in effort.runs(5)), "ms"),
                        Figure([_guesses(node, next(hosts))]))

            quiet_time, quiet_guesses = measure()
            _flood(node)
            time.sleep(2)
            taken, guesses = measure()
        yield Row(f"Until `blocked` lists a flooder that hides in the flood{mode}", taken,
                  {"a quiet day": quiet_time})
        yield Row(f"Wrong passwords, of 10, that a guesser gets to try in the flood{mode}", guesses,
                  {"a quiet day": quiet_guesses, **beside})
