"""A scripted SBC that records what the firewall lets through."""

import selectors
import socket
import struct
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from . import messages
from .network import GATEWAY, Node
from .polling import PATIENCE

_SO_RCVBUFFORCE = 33
_SO_TIMESTAMPNS = 35
_TIMESPEC = struct.Struct("@ll")
_BUFFER = 4 << 20


@dataclass(frozen=True)
class Arrival:
    message: bytes
    address: str
    port: int
    time: float  # seconds since the epoch; for UDP, when the kernel took it in


def registrar(request: bytes) -> bytes | None:
    """Challenges a REGISTER without credentials, and says 200 to all else that wants an answer."""
    method = messages.method_of(request)
    if method in ("ACK", "SIP/2.0") or not messages.header(request, "CSeq"):
        return None
    if method == "REGISTER" and not messages.header(request, "Authorization"):
        return messages.response(request, "401 Unauthorized",
                                 {"WWW-Authenticate": 'Digest realm="rig", nonce="5f3a"'})
    return messages.response(request)


class Sbc:
    """Listens on UDP and TCP, IPv4 and IPv6. With `answer` None, it only records."""

    def __init__(self, node: Node, port: int = 5060,
                 answer: Callable[[bytes], bytes | None] | None = registrar) -> None:
        self.node = node
        self.port = port
        self.answer = answer
        self._arrivals: list[Arrival] = []
        self._selector = node.cleanup.enter_context(selectors.DefaultSelector())
        self._udp = [self._listen(address) for address in node.inside_addresses]
        self._fence = node.inside.udp(node.inside_addresses[0])
        self._fence_sender = node.outside.udp(GATEWAY)
        self._watch(self._fence, self._read_fence)
        self._fence_passed = threading.Event()
        self._serving = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        node.cleanup.callback(self._stop)

    def arrivals(self, method: str = "", *, address: str = "", port: int = 0) -> list[Arrival]:
        """What has come, with every datagram that was sent before this call and not dropped."""
        # A datagram to another port follows the others down the same link.
        self._fence_passed.clear()
        self._fence_sender.sendto(b"?", (self.node.address, self._fence.getsockname()[1]))
        if not self._fence_passed.wait(PATIENCE):
            raise TimeoutError("the SBC cannot be reached on a port that is not for SIP")
        return [arrival for arrival in self._arrivals
                if address in ("", arrival.address) and port in (0, arrival.port)
                and method in ("", messages.method_of(arrival.message))]

    def count(self, method: str = "", *, address: str = "", port: int = 0) -> int:
        return len(self.arrivals(method, address=address, port=port))

    def send(self, message: bytes, address: str, port: int) -> None:
        """Sends a datagram from the SIP port."""
        self._udp[":" in address].sendto(message, (address, port))

    def _listen(self, address: str) -> socket.socket:
        listener = self.node.inside.tcp(address, self.port)
        listener.listen(1024)
        self._watch(listener, partial(self._accept, listener))
        udp = self.node.inside.udp(address, self.port)
        try:
            udp.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _BUFFER)
        except PermissionError:  # without root, net.core.rmem_max caps it
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER)
        udp.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        udp.setblocking(False)
        self._watch(udp, partial(self._read_datagram, udp))
        return udp

    def _watch(self, source: socket.socket, on_input: Callable[[], object]) -> None:
        self._selector.register(source, selectors.EVENT_READ, on_input)

    def _serve(self) -> None:
        while self._serving:
            for key, _ in self._selector.select(0.05):
                key.data()

    def _stop(self) -> None:
        self._serving = False
        self._thread.join()
        for key in self._selector.get_map().values():
            assert isinstance(key.fileobj, socket.socket)
            key.fileobj.close()

    def _read_fence(self) -> None:
        self._fence.recv(1)
        for udp in self._udp:
            while self._serving and self._read_datagram(udp):
                pass
        self._fence_passed.set()

    def _read_datagram(self, udp: socket.socket) -> bool:
        """Only one, so that a flood leaves the connections their turn. False if none waits."""
        try:
            message, stamps, _, sender = udp.recvmsg(65535, socket.CMSG_SPACE(_TIMESPEC.size))
        except BlockingIOError:
            return False
        seconds, nanoseconds = _TIMESPEC.unpack(stamps[0][2])
        arrival = Arrival(message, sender[0], sender[1], seconds + nanoseconds / 1e9)
        if reply := self._receive(arrival):
            with suppress(OSError):
                udp.sendto(reply, sender)
        return True

    def _accept(self, listener: socket.socket) -> None:
        connection, sender = listener.accept()
        self._watch(connection, partial(self._read_stream, connection, *sender[:2], bytearray()))

    def _read_stream(self, connection: socket.socket, address: str, port: int,
                     stream: bytearray) -> None:
        with suppress(OSError):
            if data := connection.recv(65535):
                stream += data
                while message := messages.take_message(stream):
                    if reply := self._receive(Arrival(message, address, port, time.time())):
                        connection.sendall(reply)
                return
        self._selector.unregister(connection)
        connection.close()

    def _receive(self, arrival: Arrival) -> bytes | None:
        self._arrivals.append(arrival)
        return self.answer(arrival.message) if self.answer else None
