"""The traffic of the capture files that `replay` is timed on."""

import itertools
import random
from collections.abc import Iterator

from rig import messages, pcap

REALMS = 1000
SPAN = 50  # seconds: every device is still in its minute at the end
AT_ONCE = 100  # conversations whose messages take turns
_OFFER = ("v=0\r\no=- 1 1 IN IP4 198.18.0.1\r\ns=-\r\nc=IN IP4 198.18.0.1\r\nt=0 0\r\n"
          "m=audio 10000 RTP/AVP 0 8\r\n")
_CHALLENGE = 'Digest realm="REALM", nonce="CALL0123456789abcdef0123", qop="auth"'
_CREDENTIALS = ('Digest username="USER", realm="REALM", nonce="CALL0123456789abcdef0123", '
                'uri="sip:REALM", response="6629fae49393a05397450978507c4ef1", algorithm=MD5, '
                'cnonce="0a4f113b", qop=auth, nc=00000001')


def _request(method: str, cseq: int = 1, to_tag: str = "", **headers: str) -> bytes:
    named = {name.replace("_", "-"): text for name, text in headers.items()}
    return messages.request(method, "USER@REALM", call_id="CALL", cseq=cseq, to_tag=to_tag,
                            headers=named, body=_OFFER if method == "INVITE" else "")


def _registration() -> list[bytes]:
    first, repeat = _request("REGISTER"), _request("REGISTER", 2, Authorization=_CREDENTIALS)
    return [first, messages.response(first, "401 Unauthorized", {"WWW-Authenticate": _CHALLENGE}),
            repeat, messages.response(repeat)]


def _keep_alive() -> list[bytes]:
    return [_request("OPTIONS"), messages.response(_request("OPTIONS"))]


def _call() -> list[bytes]:
    first, repeat = _request("INVITE"), _request("INVITE", 2, Proxy_Authorization=_CREDENTIALS)
    challenge = messages.response(first, "407 Proxy Authentication Required",
                                  {"Proxy-Authenticate": _CHALLENGE})
    bye = _request("BYE", 3, "sbc")
    return [first, challenge, _request("ACK", 1, "sbc"), repeat,
            messages.response(repeat, "180 Ringing"), messages.response(repeat),
            _request("ACK", 2, "sbc"), bye, messages.response(bye)]


def _exchanges(kinds: list[list[bytes]], devices: int) -> Iterator[list[tuple[bytes, str]]]:
    """Rounds in which each device, from an address of its own, starts one, in random order."""
    chance = random.Random(1)
    order = list(range(devices))
    for serial in itertools.count():
        if serial % devices == 0:
            chance.shuffle(order)
        device = order[serial % devices]
        address = f"100.{64 + (device >> 16)}.{device >> 8 & 255}.{device & 255}"
        yield [(text.replace(b"USER", b"%d" % (1000 + device // REALMS))
                .replace(b"REALM", b"tenant%d.example" % (device % REALMS))
                .replace(b"CALL", b"%012x" % serial), address)
               for text in kinds[chance.getrandbits(2)]]


def _datagrams(kinds: list[list[bytes]], count: int, devices: int) -> Iterator[pcap.Datagram]:
    exchanges = _exchanges(kinds, devices)
    in_turn = (message for _ in itertools.count()
               for step in itertools.zip_longest(*itertools.islice(exchanges, AT_ONCE))
               for message in step if message)
    for serial, (payload, address) in zip(range(count), in_turn):
        ends = [(address, 5060), pcap.SBC]
        if payload.startswith(b"SIP/"):
            ends.reverse()
        yield pcap.Datagram(SPAN * serial / count, payload, *ends)


def requests(count: int, devices: int) -> Iterator[pcap.Datagram]:
    """REGISTER, OPTIONS and INVITE that nobody answers."""
    kinds = [[_request(method)] for method in ("REGISTER", "REGISTER", "OPTIONS", "INVITE")]
    return _datagrams(kinds, count, devices)


def conversations(count: int, devices: int) -> Iterator[pcap.Datagram]:
    """Registrations, keep-alives and calls, with the SBC's challenges and answers."""
    return _datagrams([_registration(), _registration(), _keep_alive(), _call()], count, devices)
