"""Writes capture files of UDP datagrams on Ethernet."""

import socket
import struct
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from .host import family_of

SBC = ("192.0.2.1", 5060)
_START = 1_700_000_000


class Datagram(NamedTuple):
    at: float  # seconds from the start
    payload: bytes
    source: tuple[str, int]
    destination: tuple[str, int] = SBC


def write(path: Path, datagrams: Iterable[Datagram], snap_length: int = 262144) -> Path:
    with path.open("wb") as file:
        file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, snap_length, 1))
        for datagram in datagrams:
            data = frame(datagram)
            kept = data[:snap_length]
            seconds, microseconds = divmod(round(datagram.at * 1e6), 1_000_000)
            file.write(struct.pack("<IIII", _START + seconds, microseconds, len(kept), len(data)))
            file.write(kept)
    return path


def frame(datagram: Datagram) -> bytes:
    """Checksums are zero, as they often are in a capture with offloading."""
    _, payload, (source, source_port), (destination, port) = datagram
    family = family_of(source)
    size = 8 + len(payload)
    if family == socket.AF_INET:
        ip = struct.pack("!HBBHIBBH", 0x0800, 0x45, 0, 20 + size, 0, 64, socket.IPPROTO_UDP, 0)
    else:
        ip = struct.pack("!HIHBB", 0x86DD, 6 << 28, size, socket.IPPROTO_UDP, 64)
    return b"".join((bytes(12), ip, socket.inet_pton(family, source),
                     socket.inet_pton(family, destination),
                     struct.pack("!HHHH", source_port, port, size, 0), payload))
