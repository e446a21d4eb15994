"""An office behind a real NAT.

    phones, 10.0.0.2 -- [router: masquerade] 192.0.2.100 -- the bridge of the outside
"""

import ctypes
import fcntl
import socket
import struct

from .host import Host
from .network import Network

_SIOCETHTOOL = 0x8946
_ETHTOOL_STXCSUM = 0x17


class Office:
    """Clients run on `lan`. The router gives each of their ports a random one on `address`."""

    private_address = "10.0.0.2"

    def __init__(self, network: Network, number: int = 0) -> None:
        outside = network.outside
        self.address = f"192.0.2.{100 + number}"
        self.router = Host(network.folder / f"router{number}", outside.cleanup)
        self.lan = Host(network.folder / f"lan{number}", outside.cleanup)
        outside.ip(f"link add office{number} index {200 + number} up master br0 type veth "
                   f"peer wan netns {self.router.namespace_path}")
        self.router.ip(f"link add lan index 50 up type veth peer eth0 "
                       f"netns {self.lan.namespace_path}", "address add 10.0.0.1/24 dev lan",
                       "link set wan up", f"address add {self.address}/25 dev wan")
        self.lan.ip("link set lo up", "link set eth0 up",
                    f"address add {self.private_address}/24 dev eth0",
                    "route add default via 10.0.0.1")
        self.router.sysctl("ipv4/ip_forward", 1)
        self.router.nft("""table ip router {
            chain zone { type filter hook prerouting priority raw; }
            chain forwarded { type nat hook prerouting priority dstnat; }
            chain leaving { type nat hook postrouting priority srcnat; }
        }""")
        self._moves = -1
        self.move_ports()
        _write_real_checksums(self.router, "wan")

    def move_ports(self) -> None:
        """Forgets every mapping, as a router does when it restarts. No port is used again."""
        self._moves += 1
        first = 10_000 * (1 + self._moves % 5)
        self.router.nft(f"""
            flush chain ip router zone
            flush chain ip router leaving
            add rule ip router zone ct zone set {self._moves}
            add rule ip router leaving oif wan meta l4proto {{ tcp, udp }} \
                masquerade to :{first}-{first + 9999} fully-random""")

    def forward(self, port: int) -> None:
        """Leads what comes to this UDP port to the same one inside."""
        self.router.nft(f"add rule ip router forwarded iif wan udp dport {port} "
                        f"dnat to {self.private_address}")


def _write_real_checksums(host: Host, device: str) -> None:
    """A pass goes by the checksum, which a veth leaves unfinished."""
    command = ctypes.create_string_buffer(struct.pack("II", _ETHTOOL_STXCSUM, 0))
    with host.entered(), socket.socket() as handle:
        fcntl.ioctl(handle, _SIOCETHTOOL,
                    struct.pack("16sP16x", device.encode(), ctypes.addressof(command)))
