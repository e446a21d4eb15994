"""Kamailio as an SBC that checks passwords, and a scripted server behind it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import messages
from .host import Host
from .network import Node
from .polling import wait_for
from .sbc import Sbc
from .servers import kamailio

REALM = "acme.example"
PASSWORD = "secret"  # everybody's
PROVIDER = "198.51.100.20"  # its calls are not challenged

_CONFIG = Path(__file__).parent / "scenarios/registrar.cfg"
_BACKEND_PORT = 5080


class Registrar:
    """Relays a request to the user who registered, or else to the `Backend`. `defines` are:

    HONOUR_VIA        without rport, answer to the port in Via
    NO_CONTACT        grant a REGISTER with a bare 200
    REWRITE_CONTACT   list a phone under its public address
    TWO_CHALLENGES    answer a REGISTER with 407, and then with 401
    NONCE_SECONDS=n   how long a nonce is good
    HEP               mirror every message to 127.0.0.1:9060
    BEHIND_BALANCER   expect a PROXY header on each connection
    """

    def __init__(self, host: Host, address: str, *defines: str, port: int = 5060) -> None:
        flags = [word for define in (f"PROVIDER={PROVIDER}", *defines) for word in ("-A", define)]
        self.process = kamailio(host, _CONFIG.read_text(), "-l", f"udp:{address}:{port}",
                                "-l", f"tcp:{address}:{port}", "-m", 256, *flags, port=port)

    def registrations(self) -> list[tuple[str, int]]:
        """The user and source port of each REGISTER that it has granted."""
        return [(user, int(port))
                for user, port in re.findall(r"registered (\S+) from (\d+)\n", self.process.log)]

    def wait_for_source_port(self) -> int:
        """That of its only phone. It logs after it answers, and again for a retransmission."""
        [port] = {port for _, port in wait_for(self.registrations, "a registration in the log")}
        return port

    def users(self, after: int = 0) -> set[str]:
        """Those who have registered, leaving out the first registrations."""
        return {user for user, _ in self.registrations()[after:]}


class Backend(Sbc):
    """Answers every call, and follows each SUBSCRIBE with a NOTIFY."""

    def __init__(self, node: Node) -> None:
        self._here = f"{node.address}:{_BACKEND_PORT}"
        self._notices: list[bytes] = []
        self._answers_refreshes = True
        super().__init__(node, _BACKEND_PORT, self._answer)

    def lamps_lit(self) -> int:
        """How many subscriptions have had a NOTIFY accepted. The others are sent theirs again."""
        lit = {messages.header(each.message, "Call-ID") for each in self.arrivals("SIP/2.0")
               if messages.status_of(each.message) == 200}
        for notice in self._notices:
            if messages.header(notice, "Call-ID") not in lit:
                self._to_registrar(notice)
        return len(lit)

    def transactions(self, first_word: str) -> set[tuple[str, str]]:
        """The Call-ID and CSeq of each request with this method."""
        return {(messages.header(each.message, "Call-ID"), messages.header(each.message, "CSeq"))
                for each in self.arrivals(first_word)}

    @contextmanager
    def refreshes_put_off(self) -> Iterator[None]:
        """No call gets past its first re-INVITE during the block. The registrar sends it again."""
        self._answers_refreshes = False
        try:
            yield
        finally:
            self._answers_refreshes = True

    def have_registrar_register(self, uri: str) -> None:
        self._to_registrar(messages.request("MESSAGE", via=self._here, headers={"Subject": uri}))

    def _to_registrar(self, message: bytes) -> None:
        self.send(message, self.node.address, 5060)

    def _answer(self, request: bytes) -> bytes | None:
        method = messages.method_of(request)
        if method in ("ACK", "SIP/2.0"):
            return None
        headers = {"Contact": f"<sip:{self._here}>"}
        if method == "INVITE":
            if not self._answers_refreshes and ";tag=" in messages.header(request, "To"):
                return None
            return messages.response(request, headers=headers | {"Content-Type": "application/sdp"},
                                     body=self._session())
        if method != "SUBSCRIBE":
            return messages.response(request)
        answer = messages.response(request, headers=headers | {"Expires": "600"})
        self._to_registrar(answer)
        self._notices.append(self._notify(request, answer))
        self._to_registrar(self._notices[-1])
        return None

    def _session(self) -> str:
        address = self.node.address
        return (f"v=0\r\no=- 1 1 IN IP4 {address}\r\ns=-\r\nc=IN IP4 {address}\r\nt=0 0\r\n"
                "m=audio 9 RTP/AVP 0\r\n")

    def _notify(self, subscribe: bytes, answer: bytes) -> bytes:
        target = re.findall("<sip:(.*?)>", messages.header(subscribe, "Contact"))[0]
        return messages.request(
            "NOTIFY", to=target, via=self._here, call_id=messages.header(subscribe, "Call-ID"),
            headers={"From": messages.header(answer, "To"), "To": messages.header(answer, "From"),
                     "Route": ", ".join(messages.values(subscribe, "Record-Route")),
                     "Contact": f"<sip:{self._here}>", "Event": messages.header(subscribe, "Event"),
                     "Subscription-State": "active;expires=600"})
