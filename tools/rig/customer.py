"""SIPp as a customer's equipment, which answers the challenges of a `Registrar`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from . import sipp
from .host import Host
from .messages import host_port
from .network import Node
from .process import Word
from .registrar import PASSWORD, REALM

_ROUTED = "[next_url]"
# The job "call" starts at once. Any other waits until a call is up, however slow the SBC is.
_WAIT_FOR_A_CALL = [
    '<Global variables="up"/>',
    '<nop><action><assignstr assign_to="job" value="[field2]"/>'
    '<ereg regexp="call" search_in="var" variable="job" assign_to="calls"/></action></nop>',
    '<nop next="start" test="calls"/>', '<label id="wait"/>', '<nop next="start" test="up"/>',
    '<pause milliseconds="10" next="wait"/>', '<label id="start"/>']


def _send(method: str, target: str, to: str, *headers: str, attributes: str = 'retrans="500"',
          cseq: str = "[cseq]", branch: str = "[branch]") -> str:
    lines = [f"{method} {target} SIP/2.0",
             f"Via: SIP/2.0/[transport] [local_ip]:[local_port][rport];branch={branch}",
             "Max-Forwards: 70", f"From: <sip:[field0]@{REALM}>;tag=[pid]-[call_number]",
             f"To: {to}", "Call-ID: [call_id]", f"CSeq: {cseq} {method}",
             "Contact: <sip:[field0]@[local_ip]:[local_port];transport=[transport]>",
             "User-Agent: SIPp", *headers, "Content-Length: 0"]
    text = "\n".join(lines)
    return f"<send {attributes}><![CDATA[\n{text}\n\n]]></send>"


def _registration(attributes: str = 'retrans="500"') -> list[str]:
    request = ("REGISTER", f"sip:{REALM}", f"<sip:[field0]@{REALM}>", "Expires: 600")
    return [_send(*request, attributes=attributes), '<recv response="401" auth="true"/>',
            _send(*request, "[field1]", attributes=attributes), '<recv response="200"/>']


def _call() -> list[str]:
    callee = f"sip:[service]@{REALM}"
    peer = f"<{callee}>[peer_tag_param]"
    trying = '<recv response="100" optional="true"/>'
    ringing = '<recv response="180" optional="true"/>'
    ack = _send("ACK", _ROUTED, peer, "[routes]", attributes="")
    granted = '<recv response="200"/>'
    timer = ("Supported: timer", "Session-Expires: 90;refresher=uac")
    reinvite = [_send("INVITE", _ROUTED, peer, "[routes]", "Subject: [subject]", *timer), trying,
                granted, ack]
    return [
        _send("INVITE", callee, f"<{callee}>"), trying,
        '<recv response="200" rrs="true" optional="true" next="answered"/>',
        '<recv response="407" auth="true"/>',
        _send("ACK", callee, peer, attributes="", branch="[branch-4]"),
        _send("INVITE", callee, f"<{callee}>", "[field1]", "Subject: [subject]"), trying, ringing,
        '<recv response="200" rrs="true"/>', '<label id="answered"/>', ack,
        '<nop><action><assign assign_to="up" value="1"/></action></nop>', "<pause/>",
        *reinvite, *reinvite, _send("UPDATE", _ROUTED, peer, "[routes]", *timer), granted,
        _send("BYE", _ROUTED, peer, "[routes]"), granted]


def _scenario(steps: Iterable[str]) -> str:
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', '<scenario name="A customer">',
                      *steps, "</scenario>"])


@dataclass
class Customer:
    """Each job starts `rate` times a second. It fails when SIP's own timers run out."""

    host: Host
    address: str
    node: Node
    port: int = 5062
    transport: str = "udp"
    rport: bool = True

    def register(self, *users: str, rate: float = 1000) -> sipp.Run:
        return self._start(_registration(), [(user, "") for user in users], rate)

    def call(self, *users: str, rate: float = 1000, seconds: float = 0, number: str = "2000",
             subject: str = "-", once_first_is_up: bool = False) -> sipp.Run:
        """After `seconds`, each call is refreshed twice by INVITE and once by UPDATE, and ended."""
        jobs = [(user, "later" if index and once_first_is_up else "call")
                for index, user in enumerate(users)]
        return self._start([*_WAIT_FOR_A_CALL, *_call()], jobs, rate,
                           "-d", round(seconds * 1000), "-s", number, subject=subject)

    def call_and_register(self, caller: str, users: Sequence[str], *, rate: float,
                          seconds: float) -> sipp.Run:
        """One call, and during it the registrations, all from one socket."""
        steps = [*_WAIT_FOR_A_CALL, '<nop next="call" test="calls"/>', *_registration(),
                 '<nop next="end"/>', '<label id="call"/>', *_call(), '<label id="end"/>', "<nop/>"]
        return self._start(steps, [(caller, "call"), *((user, "register") for user in users)], rate,
                           "-d", round(seconds * 1000), "-s", "2000")

    def keep_registered(self, users: Sequence[str], seconds: float) -> sipp.Run:
        """A phone with its own port for each user. One that gets no answer starts over at once."""
        steps = ['<label id="again"/>', *_registration('retrans="500" ontimeout="again"'),
                 '<pause next="again"/>']
        return self._start(steps, [(user, "") for user in users], 1000, "-d", round(seconds * 1000),
                           "-t", "un", "-max_socket", len(users) + 10, "-timeout", 3600)

    def _start(self, steps: list[str], jobs: Sequence[tuple[str, str]], rate: float, *flags: Word,
               subject: str = "-") -> sipp.Run:
        lines = "".join(f"{user};[authentication username={user} password={PASSWORD}];{job}\n"
                        for user, job in jobs)
        return sipp.start(
            self.host, self.host.new_file("customer.xml", _scenario(steps)), self.address,
            self.port, host_port(self.node.address, 5060),
            "-inf", self.host.new_file("jobs.csv", f"SEQUENTIAL\n{lines}"),
            "-m", len(jobs), "-l", len(jobs), "-r", rate, "-default_behaviors", "none",
            "-key", "rport", ";rport" if self.rport else "", "-key", "subject", subject,
            "-buff_size", 4 << 20, *flags, transport=self.transport)
