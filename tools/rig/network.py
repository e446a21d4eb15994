"""The hosts and links of the drawing in __init__.py."""

import select
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Literal

from .host import Host
from .polling import wait_for

PHONES = ("198.51.100.0/24", "203.0.113.0/24", "2001:db8:1::/48", "2001:db8:2::/48")
FORGED = "198.18.0.0/15"
FORGED6 = "2001:db8:8000::/33"
GATEWAY = "192.0.2.126"
GATEWAY6 = "2001:db8::7e"
_CONTAINER = "192.0.2.130"
_CONTAINER6 = "2001:db8:0:1::2"

Layout = Literal["direct", "bridge", "dnat"]


class Node(Host):
    """A machine for sipsieve. Its SBC runs on `inside`: the node itself, or its container."""

    def __init__(self, outside: Host, number: int, layout: Layout) -> None:
        super().__init__(outside.folder.parent / f"node{number}", outside.cleanup)
        self.outside = outside
        self.address = f"192.0.2.{number}"
        self.address6 = f"2001:db8::{number:x}"
        self.inside: Host = self
        self.inside_addresses = (self.address, self.address6)
        self._number = number
        self._device = "br0" if layout == "bridge" else "eth0"
        if layout == "dnat":
            self._add_container()
        self.plug()

    def address_for(self, sender: str) -> str:
        """This node's address in the sender's family."""
        return self.address6 if ":" in sender else self.address

    def plug(self) -> None:
        """Makes eth0, and returns once it carries packets."""
        port, mac = f"node{self._number}", f"02:00:00:00:00:{self._number:02x}"
        # The kernel reports a veth's carrier at once only if its two ends differ in index.
        self.outside.ip(f"link add {port} index {100 + self._number} up master br0 type veth "
                        f"peer eth0 address {mac} netns {self.namespace_path}")
        self.ip("link set lo up", "link set eth0 up",
                *(_bridge_over("eth0") if self._device == "br0" else ()),
                *_addressed(self._device, self.address, self.address6),
                f"route add default via {GATEWAY}", f"route add ::/0 via {GATEWAY6}")
        for gateway, inner in zip((GATEWAY, GATEWAY6), self.inside_addresses):
            self._wait_for_link(gateway, inner)

    def unplug(self) -> None:
        """Removes eth0, which cuts the node off."""
        self.ip(*(f"link delete {device}" for device in {"eth0", self._device}))

    def _add_container(self) -> None:
        self.inside = Host(self.folder / "container", self.cleanup)
        self.inside_addresses = (_CONTAINER, _CONTAINER6)
        self.sysctl("ipv4/ip_forward", 1)
        self.sysctl("ipv6/conf/all/forwarding", 1)
        self.ip("link add veth0 index 50 up type veth "
                f"peer eth0 netns {self.inside.namespace_path}")
        self.inside.ip("link set lo up", "link set eth0 up",
                       *_addressed("eth0", _CONTAINER, _CONTAINER6),
                       "route add default via 192.0.2.129", "route add ::/0 via 2001:db8:0:1::1")
        self.ip(*_bridge_over("veth0"), *_addressed("br0", "192.0.2.129", "2001:db8:0:1::1"))
        self.nft(f"""table inet container {{
            chain published {{
                type nat hook prerouting priority dstnat
                ip daddr {self.address} meta l4proto {{ tcp, udp }} dnat ip to {_CONTAINER}
                ip6 daddr {self.address6} meta l4proto {{ tcp, udp }} dnat ip6 to {_CONTAINER6}
            }}
        }}""")

    def _wait_for_link(self, gateway: str, inner: str) -> None:
        with self.outside.udp(gateway) as near, self.inside.udp(inner) as far:
            def crosses() -> bool:
                near.sendto(b"?", (self.address_for(gateway), far.getsockname()[1]))
                return bool(select.select([far], [], [], 0.02)[0])
            wait_for(crosses, f"the link to {inner}", every=0)


class Network:
    """Use it in a `with` block, after `isolate`."""

    def __init__(self) -> None:
        self._cleanup = ExitStack()
        # A short path, since that of a Unix socket may have only 107 bytes.
        self.folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="rig-")))
        self.nodes: list[Node] = []
        self.outside = Host(self.folder / "outside", self._cleanup)
        self.outside.sysctl("ipv6/ip_nonlocal_bind", 1)
        self.outside.ip("link set lo up",
                        "link add br0 up address 02:00:00:00:00:7e type bridge mcast_snooping 0",
                        *_addressed("br0", GATEWAY, GATEWAY6),
                        *(f"route add local {prefix} dev lo" for prefix in PHONES))

    def __enter__(self) -> "Network":
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def add_node(self, layout: Layout = "direct") -> Node:
        self.nodes.append(Node(self.outside, len(self.nodes) + 1, layout))
        return self.nodes[-1]

    def logs(self, lines: int = 40) -> str:
        """The last lines of every program's output."""
        return "\n".join(
            line for path in sorted(self.folder.rglob("*.log"))
            for line in [f"--- {path.relative_to(self.folder)}",
                         *path.read_text(errors="replace").splitlines()[-lines:]])


def _bridge_over(port: str) -> list[str]:
    return ["link add br0 up type bridge mcast_snooping 0", f"link set {port} master br0"]


def _addressed(device: str, address: str, address6: str) -> list[str]:
    return [f"address add {address}/25 dev {device}",
            f"address add {address6}/64 dev {device} nodad"]
