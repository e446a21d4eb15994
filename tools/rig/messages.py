"""Builders and readers of SIP messages."""

import itertools
import re
from collections.abc import Mapping

DEVICE = "1001@acme.example"

# The rig's SBCs take any credentials for right, and challenge a REGISTER that has none.
CREDENTIALS = {"Authorization": 'Digest username="phone", nonce="5f3a", response="9c1e"'}

_serials = itertools.count(1)


def request(method: str, device: str = DEVICE, *, to: str = "", via: str = "198.51.100.7:5060",
            transport: str = "udp", call_id: str = "", cseq: int = 1, to_tag: str = "",
            headers: Mapping[str, str] | None = None, body: str = "") -> bytes:
    """A request from `device` (user@realm). `headers` adds to the usual ones, or replaces them."""
    user, _, realm = device.rpartition("@")
    registers = method.upper() == "REGISTER"
    to = to or (device if registers else f"2000@{realm}")
    call_id = call_id or f"call-{next(_serials):08}"
    fields = {
        "Via": f"SIP/2.0/{transport.upper()} {via};rport;branch=z9hG4bK-{call_id}-{cseq}",
        "Max-Forwards": "70",
        "From": f'"Desk phone" <sip:{device}>;tag=f-{call_id}',
        "To": f"<sip:{to}>" + (f";tag={to_tag}" if to_tag else ""),
        "Call-ID": call_id,
        "CSeq": f"{cseq} {method}",
        "Contact": f"<sip:{user}@{via}>",
        "User-Agent": "Rig phone 1.0",
        **({"Expires": "3600"} if registers else {}),
        **(headers or {}),
    }
    return _message(f"{method} sip:{realm if registers else to} SIP/2.0", fields, body)


def response(to_request: bytes, status: str = "200 OK",
             headers: Mapping[str, str] | None = None, body: str = "") -> bytes:
    """The answer to a request; a 200 to a REGISTER grants what it asked for."""
    echoed = ["Via", "Record-Route", "From", "To", "Call-ID", "CSeq"]
    if status.startswith("2") and method_of(to_request) == "REGISTER":
        echoed += ["Contact", "Expires"]
    fields = {name: value for name in echoed
              if (value := ", ".join(values(to_request, name)))}
    if "To" in fields and ";tag=" not in fields["To"]:
        fields["To"] += ";tag=sbc"
    return _message(f"SIP/2.0 {status}", {**fields, **(headers or {})}, body)


def method_of(message: bytes) -> str:
    """The first word in capitals: SIP/2.0 for a response."""
    return b"".join(message.split(None, 1)[:1]).upper().decode("latin-1")


def status_of(message: bytes) -> int:
    return int(message.split(None, 2)[1])


def header(message: bytes, name: str) -> str:
    """The first header with this long name; empty where there is none."""
    return next(iter(values(message, name)), "")


def values(message: bytes, name: str) -> list[str]:
    """Every header with this long name."""
    found = re.findall(rb"(?im)^%s: *(.*?)\r$" % name.encode(), message)
    return [value.decode(errors="surrogateescape") for value in found]


def take_message(stream: bytearray) -> bytes | None:
    """Removes the first whole message from the bytes of a connection."""
    del stream[:len(stream) - len(stream.lstrip(b"\r\n"))]
    head, blank_line, _ = bytes(stream).partition(b"\r\n\r\n")
    size = len(head) + 4 + int(header(head + blank_line, "Content-Length") or 0)
    if not blank_line or len(stream) < size:
        return None
    message = bytes(stream[:size])
    del stream[:size]
    return message


def host_port(address: str, port: int) -> str:
    return f"[{address}]:{port}" if ":" in address else f"{address}:{port}"


def _message(first_line: str, fields: Mapping[str, str], body: str) -> bytes:
    content = body.encode()
    lines = [first_line, *(f"{name}: {value}" for name, value in fields.items()),
             f"Content-Length: {len(content)}", "", ""]
    return "\r\n".join(lines).encode(errors="surrogateescape") + content
