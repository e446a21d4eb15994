"""Builders of the packets that an ordinary socket will not send. Each adds one layer."""

import socket
import struct

from rig.host import family_of

NODE_MAC = bytes.fromhex("020000000001")
OTHER_MAC = bytes.fromhex("0200000000aa")
SBC = ("192.0.2.1", 5060)


def packed(address):
    return socket.inet_pton(family_of(address), address)


def checksum(data):
    total = int.from_bytes(data + bytes(len(data) % 2), "big") % 0xFFFF
    return struct.pack("!H", 0xFFFF - total)


def ip(source, destination, protocol, payload, ident=0, fragment=0):
    addresses = packed(source) + packed(destination)
    if ":" in source:
        return struct.pack("!IHBB", 6 << 28, len(payload), protocol, 64) + addresses + payload
    start = struct.pack("!HHHHBB", 0x4500, 20 + len(payload), ident, fragment, 64, protocol)
    return start + checksum(start + addresses) + addresses + payload


def datagram(source, destination, payload):
    """Without the IP header."""
    size = 8 + len(payload)
    start = struct.pack("!HHH", source[1], destination[1], size)
    pseudo = packed(source[0]) + packed(destination[0]) + struct.pack("!HH", 17, size)
    return start + checksum(pseudo + start + payload) + payload


def udp(source, destination, payload):
    return ip(source[0], destination[0], 17, datagram(source, destination, payload))


def fragments(source, destination, payload, ident, size):
    whole = datagram(source, destination, payload)
    pieces = [(at, whole[at:at + size], at + size < len(whole))
              for at in range(0, len(whole), size)]
    if ":" in source[0]:
        return [ip(source[0], destination[0], socket.IPPROTO_FRAGMENT,
                   struct.pack("!BxHI", 17, at | more, ident) + piece)
                for at, piece, more in pieces]
    return [ip(source[0], destination[0], 17, piece, ident, at // 8 | more << 13)
            for at, piece, more in pieces]


def typed(packet):
    """An IP packet after its EtherType."""
    return (b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd") + packet


def vlan(typed_packet, tag_type=0x8100):
    return struct.pack("!HH", tag_type, 42) + typed_packet


def pppoe(packet):
    protocol = 0x21 if packet[0] >> 4 == 4 else 0x57
    return struct.pack("!HIHH", 0x8864, 0x11000001, len(packet) + 2, protocol) + packet


def ethernet(typed_packet, to=NODE_MAC):
    return to + bytes.fromhex("02000000007e") + typed_packet


def hep(source, destination, message, key=None, protocol=socket.IPPROTO_TCP):
    first = 5 if ":" in source[0] else 3
    chunks = {2: bytes([protocol]), first: packed(source[0]), first + 1: packed(destination[0]),
              7: struct.pack("!H", source[1]), 8: struct.pack("!H", destination[1]), 11: b"\x01",
              **({14: key.encode()} if key else {}), 15: message}
    body = b"".join(struct.pack("!HHH", 0, kind, 6 + len(value)) + value
                    for kind, value in chunks.items())
    return b"HEP3" + struct.pack("!H", 6 + len(body)) + body


class Cable:
    """Puts frames on a link of the rig, from its outside end."""

    def __init__(self, node, device="node1"):
        with node.outside.entered():
            self._socket = node.cleanup.enter_context(
                socket.socket(socket.AF_PACKET, socket.SOCK_RAW))
        self._socket.bind((device, 0))

    def send_frame(self, frame):
        self._socket.send(frame)

    def send(self, *ip_packets):
        for packet in ip_packets:
            self.send_frame(ethernet(typed(packet)))
