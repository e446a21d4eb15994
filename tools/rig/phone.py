"""One endpoint on the outside, driven a message at a time."""

import select
import time
from typing import Any

from . import messages
from .host import Host
from .network import Node
from .polling import PATIENCE, wait_for
from .sbc import Sbc


class Phone:
    """Talks to the SIP port of `node`. Port 0 takes a free one. It is outside, or on `host`."""

    def __init__(self, node: Node, address: str, port: int = 0, device: str = messages.DEVICE, *,
                 transport: str = "udp", sbc_port: int = 5060, host: Host | None = None) -> None:
        self.node = node
        self.address = address
        self.device = device
        self.transport = transport
        self.sbc_port = sbc_port
        self._stream = bytearray()
        host = host or node.outside
        if transport == "udp":
            self.socket = host.udp(address, port)
        else:
            self.socket = host.tcp(address, port)
            self.socket.connect((node.address_for(address), sbc_port))
        self.port: int = self.socket.getsockname()[1]

    def request(self, method: str, **parts: Any) -> bytes:
        """Builds a request of this phone's; `parts` are those of messages.request."""
        parts = {"device": self.device, "transport": self.transport,
                 "via": messages.host_port(self.address, self.port), **parts}
        return messages.request(method, **parts)

    def send(self, message: str | bytes, times: int = 1, *, to: Node | None = None) -> None:
        """Sends the bytes, or new requests of the method. A datagram may go `to` another node."""
        for _ in range(times):
            data = self._bytes(message)
            if self.transport == "udp":
                self.socket.sendto(data, ((to or self.node).address_for(self.address),
                                          self.sbc_port))
            else:
                self.socket.sendall(data)

    def receive(self, seconds: float = PATIENCE) -> bytes | None:
        """The next message, or None if none comes in time."""
        while not (message := messages.take_message(self._stream)):
            if not select.select([self.socket], [], [], max(seconds, 0))[0]:
                return None
            data = self.socket.recv(65535)
            if self.transport == "udp" or not data:
                return data or None
            self._stream += data
        return message

    def ask(self, message: str | bytes, seconds: float = PATIENCE) -> int | None:
        """Sends a request once. Returns the status of its final answer, or None without one."""
        data = self._bytes(message)
        self.send(data)
        deadline = time.monotonic() + seconds
        while answer := self.receive(deadline - time.monotonic()):
            if (messages.method_of(answer) == "SIP/2.0" and messages.status_of(answer) >= 200
                    and all(messages.header(answer, name) == messages.header(data, name)
                            for name in ("Call-ID", "CSeq"))):
                return messages.status_of(answer)
        return None

    def register(self, expires: int = 3600) -> None:
        """One REGISTER with credentials, which the SBC must accept."""
        headers = {**messages.CREDENTIALS, "Expires": str(expires)}
        if (status := self.ask(self.request("REGISTER", headers=headers))) != 200:
            raise RuntimeError(f"{self.device} got {status} to its REGISTER")

    def reaches(self, sbc: Sbc, message: str | bytes) -> bool:
        """Sends one datagram, and tells whether the SBC's socket got it."""
        before = sbc.count(address=self.address, port=self.port)
        self.send(message, to=sbc.node)
        return sbc.count(address=self.address, port=self.port) > before

    def send_until_dropped(self, sbc: Sbc, message: str | bytes) -> None:
        wait_for(lambda: not self.reaches(sbc, message),
                 f"a drop of what {self.address} sends", every=0.01)

    def _bytes(self, message: str | bytes) -> bytes:
        return self.request(message) if isinstance(message, str) else message
