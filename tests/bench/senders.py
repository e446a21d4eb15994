"""Guessers, scanners and the customers that look like them, as the tries that they make."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from rig import messages, pcap

ATTACKER = "198.51.100.9"
OFFICE = "203.0.113.7"
HOUR = 3600
DAY = 24 * HOUR

Kind = Literal["right", "wrong", "forged", "probe", "old nonce", "barred", "monitor"]

# Each request's method, whether it has credentials, and the SBC's answer.
_STEPS: dict[Kind, list[tuple[str, bool, int]]] = {
    "right": [("REGISTER", False, 401), ("REGISTER", True, 200)],
    "wrong": [("REGISTER", False, 401), ("REGISTER", True, 401)],
    "forged": [("REGISTER", True, 401)],
    "probe": [("INVITE", False, 407)],
    "old nonce": [("REGISTER", True, 401), ("REGISTER", True, 200)],
    "barred": [("INVITE", False, 407), ("INVITE", True, 403)],
    "monitor": [("OPTIONS", False, 401)],
}
_ROUND_TRIP = 0.02


class Try(NamedTuple):
    at: float
    kind: Kind
    address: str
    port: int
    user: int
    offends: bool = False  # else it is a customer's, and must get through

    def request_times(self) -> list[float]:
        return [self.at + step * _ROUND_TRIP for step in range(len(_STEPS[self.kind]))]


def datagrams(tries: Iterable[Try]) -> list[pcap.Datagram]:
    """With the SBC's answers, in order of time."""
    return sorted(datagram for serial, made in enumerate(tries)
                  for datagram in _conversation(made, serial))


def _conversation(made: Try, serial: int) -> Iterator[pcap.Datagram]:
    sender, nonce = (made.address, made.port), "unknown"
    for cseq, (at, (method, authenticates, status)) in enumerate(
            zip(made.request_times(), _STEPS[made.kind]), 1):
        credentials = (f'Digest username="{made.user}", realm="acme.example", nonce="{nonce}", '
                       f'response="{serial:032x}"')
        request = messages.request(
            method, f"{made.user}@acme.example", via=messages.host_port(*sender), cseq=cseq,
            to=f"{serial}00442079460000@acme.example" if method == "INVITE" else "",
            call_id=f"try-{serial}",
            headers={"Authorization": credentials} if authenticates else {},
            # The file has no checksums, so only its length keeps it from using a customer's pass.
            body="x" * 500 * made.offends)
        nonce = f"{serial}-{cseq}"
        header = {401: "WWW-Authenticate", 407: "Proxy-Authenticate"}.get(status)
        challenge = {header: f'Digest realm="acme.example", nonce="{nonce}"'} if header else {}
        yield pcap.Datagram(at, request, sender)
        yield pcap.Datagram(at + 0.002, messages.response(request, f"{status} Answer", challenge),
                            pcap.SBC, sender)


def _every(gap: float, seconds: float, start: float = 0) -> Iterator[tuple[int, float]]:
    return enumerate(start + n * gap for n in range(int(seconds / gap)))


def _office(seconds: int, kind: Kind = "right", phones: int = 20) -> list[Try]:
    """Each phone registers every five minutes."""
    return [Try(at + phone, kind, OFFICE, 10_000 + phone, 2000 + phone)
            for _, at in _every(300, seconds) for phone in range(phones)]


def _attacker(gap: float, seconds: int, kind: Kind = "wrong", new_names: bool = False) -> list[Try]:
    return [Try(at, kind, ATTACKER, 5060 + n % 500, 1001 + n * new_names, True)
            for n, at in _every(gap, seconds)]


def _many_addresses() -> list[Try]:
    return [*_office(900),
            *(Try(1 + 3 * host + 40 * n, "wrong", f"198.19.{host}.9", 5060, 2000, True)
              for host in range(200) for n in range(4))]


def _old_password() -> list[Try]:
    return [*_office(4 * HOUR),
            *(Try(at, "wrong", OFFICE, 20_000, 3000, True) for _, at in _every(30, 4 * HOUR, 25))]


def _ordinary_refusals() -> list[Try]:
    typing: tuple[Kind, ...] = ("wrong", "wrong", "wrong", "right")
    return [*_office(HOUR, "old nonce"),
            *(Try(at, "barred", OFFICE, 10_000, 2000) for _, at in _every(20, HOUR, 30)),
            *(Try(10 * n, kind, "203.0.113.8", 5060, 3000) for n, kind in enumerate(typing)),
            *(Try(at, "monitor", "203.0.113.9", 5060, 0) for _, at in _every(10, HOUR))]


def _database_down() -> list[Try]:
    return [Try(at + phone, "wrong" if 100 <= at < 400 else "right", f"203.0.113.{10 + office}",
                10_000 + phone, 1000 + 10 * office + phone)
            for office, phone in itertools.product(range(40), range(8))
            for _, at in _every(30, 900, office / 2)]


def _forged() -> list[Try]:
    return [*_office(HOUR),
            *(Try(at, "forged", OFFICE, 10_000, 3000 + n, True) for n, at in _every(3, HOUR, 30))]


def _forged_with_nonces() -> list[Try]:
    return [made._replace(kind="wrong", port=10_000 + made.user % 20) if made.offends else made
            for made in _forged()]


SENDERS = {
    "7 guesses a second, for 10 minutes": lambda: _attacker(1 / 7, 600),
    "a guess every 10 s, for a day": lambda: _attacker(10, DAY),
    "a new name every 20 s, for a day": lambda: _attacker(20, DAY, new_names=True),
    "a guess every 70 s, for a day": lambda: _attacker(70, DAY),
    "a number probed every 2 s, for a day": lambda: _attacker(2, DAY, "probe"),
    "200 addresses with 4 guesses each at one name": _many_addresses,
    "an office with one old password, for 4 hours": _old_password,
    "old nonces, typing mistakes, barred numbers and a monitor": _ordinary_refusals,
    "a database that is down for 5 minutes": _database_down,
    "failures forged from an office's address": _forged,
    "the same with valid nonces, from each phone's port": _forged_with_nonces,
}
