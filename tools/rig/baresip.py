"""The softphone baresip, driven through its control port."""

import json
import select
from collections.abc import Sequence

from .network import Node
from .office import Office
from .polling import wait_for
from .registrar import PASSWORD, REALM

_MODULES = {"module": ("g711", "aubridge"),
            "module_app": ("account", "contact", "menu", "presence", "ctrl_tcp")}


class Baresip:
    """A phone in an office, with a line for each user and a subscription for each lamp.

    It registers every `seconds`, and answers calls by itself.
    """

    def __init__(self, office: Office, node: Node, users: Sequence[str] = ("1001",), *,
                 lamps: int = 0, transport: str = "udp", port: int = 5070,
                 seconds: int = 600) -> None:
        self.users = users
        folder = office.lan.folder / f"baresip{port}"
        folder.mkdir()
        control_port = port + 1000
        (folder / "config").write_text("\n".join([
            f"sip_listen {office.private_address}:{port}", "net_interface eth0",
            f"ctrl_tcp_listen 127.0.0.1:{control_port}", "audio_source aubridge,microphone",
            "audio_player aubridge,speaker", "audio_alert aubridge,bell",
            "call_hold_other_calls no", "module_path /usr/lib/baresip/modules",
            *(f"{kind} {name}.so" for kind, names in _MODULES.items() for name in names), ""]))
        (folder / "accounts").write_text("".join(
            f"<sip:{user}@{REALM};transport={transport}>;auth_pass={PASSWORD};regint={seconds};"
            f'outbound="sip:{node.address};transport={transport}";answermode=auto\n'
            for user in users))
        (folder / "contacts").write_text("".join(
            f"<sip:lamp{number}@{REALM}>;presence=p2p\n" for number in range(lamps)))
        self.process = office.lan.start("baresip", "-4", "-f", folder)
        office.lan.wait_for_port(control_port, self.process)
        self._control = office.lan.tcp("127.0.0.1")
        self._control.connect(("127.0.0.1", control_port))
        self._unread = b""
        self._received: list[dict[str, object]] = []

    def command(self, name: str, argument: str = "") -> str:
        token = str(len(self._read()))
        text = json.dumps({"command": name, "params": argument, "token": token})
        self._control.sendall(f"{len(text)}:{text},".encode())
        [answer] = wait_for(lambda: [each for each in self._read() if each.get("token") == token],
                            f"baresip to {name}", every=0.01)
        # Version 1.1 resumes a lone call, then fails to put on hold another that is not there.
        if not answer["ok"] and name != "resume":
            raise RuntimeError(f"baresip cannot {name}: {answer['data']}")
        return str(answer["data"])

    def events(self, kind: str) -> int:
        """How many such as CALL_ESTABLISHED it has told of."""
        return sum(each.get("type") == kind for each in self._read())

    def wait_until_registered(self) -> None:
        wait_for(lambda: self.command("reginfo").count("OK") == len(self.users),
                 "baresip to register")

    def call(self, number: str = "2000") -> None:
        """Returns once the call is up."""
        before = self.events("CALL_ESTABLISHED")
        self.command("dial", f"sip:{number}@{REALM}")
        wait_for(lambda: self.events("CALL_ESTABLISHED") > before, "baresip's call to be answered")

    def _read(self) -> list[dict[str, object]]:
        while select.select([self._control], [], [], 0)[0]:
            if not (data := self._control.recv(65535)):
                raise RuntimeError(f"baresip has ended:\n{self.process.log}")
            self._unread += data
        while True:
            size, colon, rest = self._unread.partition(b":")
            if not colon or len(rest) <= int(size):
                return self._received
            self._received.append(json.loads(rest[:int(size)]))
            self._unread = rest[int(size) + 1:]
