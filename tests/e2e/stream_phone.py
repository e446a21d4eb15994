"""A phone on any transport, and a Kamailio that serves them all."""

import os
import re
import select
import ssl
import struct

import rig
from rig import messages, wait_for

TRANSPORTS = ("udp", "tcp", "ws", "tls", "wss")

_MODULES = ("tls", "tm", "sl", "pv", "textops", "xhttp", "websocket")
ROUTES = """
request_route {
    force_rport();
    if (is_method("REGISTER")) {
        if (!is_present_hf("Authorization")) {
            sl_send_reply("401", "Unauthorized");
            exit;
        }
        append_to_reply("Contact: $ct;expires=3600\\r\\n");
    }
    sl_send_reply("200", "OK");
}
"""
_HANDSHAKE = """
event_route[xhttp:request] {
    set_reply_no_connect();
    ws_handle_handshake();
}
"""


def documented_lines():
    """The blocks of Kamailio configuration in the manual: for HEP, and for its key."""
    return re.findall(r"(?s)```kamailio\n(.*?)```", (rig.ROOT / "docs/transports.md").read_text())


def start_kamailio(node, more="", routes=ROUTES):
    """In clear on port 5060 and with TLS on 5061. The usual routes take any credentials."""
    key, certificate = node.folder / "sbc.key", node.folder / "sbc.crt"
    node.run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
             "-nodes", "-subj", "/CN=sbc.example", "-keyout", key, "-out", certificate)
    listeners = [f"listen={kind}:{messages.host_port(address, port)}"
                 for address in (node.address, node.address6)
                 for kind, port in (("udp", 5060), ("tcp", 5060), ("tls", 5061))]
    return rig.kamailio(node, "\n".join([
        "children=1", "tcp_children=1", "enable_tls=yes", "tcp_accept_no_cl=yes", "dns=no",
        "auto_aliases=no", *listeners, *(f'loadmodule "{name}.so"' for name in _MODULES),
        f'modparam("tls", "private_key", "{key}")',
        f'modparam("tls", "certificate", "{certificate}")',
        'modparam("tls", "tls_method", "TLSv1.2+")',
        'modparam("websocket", "keepalive_mechanism", 0)', more, routes, _HANDSHAKE]),
        "-m", 128, port=5061)


def connections(node, address):
    """The SBC's sockets to this address that still hold a file or wait for the other end."""
    return node.inside.run("ss", "-Htn", "state", "connected", "exclude", "time-wait",
                           "dst", f"[{address}]").stdout.splitlines()


def websocket_frame(payload, first_byte):
    mask = os.urandom(4)
    size = len(payload)
    length = bytes([0x80 | size]) if size < 126 else struct.pack("!BH", 0xFE, size)
    return bytes([first_byte]) + length + mask + bytes(
        byte ^ mask[at % 4] for at, byte in enumerate(payload))


class StreamPhone(rig.Phone):
    """Over WebSocket, it sends each message as two masked frames."""

    _tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    _tls.check_hostname = False
    _tls.verify_mode = ssl.CERT_NONE

    def __init__(self, node, address, transport, device=messages.DEVICE):
        secure = transport in ("tls", "wss")
        super().__init__(node, address, 0, device, sbc_port=5061 if secure else 5060,
                         transport="udp" if transport == "udp" else "tcp")
        self.transport = transport
        self._framed = transport.startswith("ws")
        if secure:
            self.socket = node.cleanup.enter_context(self._tls.wrap_socket(self.socket))
        if self._framed:
            self._upgrade()

    def send(self, message, times=1):
        for _ in range(times):
            data = self._bytes(message)
            if self._framed:
                data = websocket_frame(data[:5], 0x01) + websocket_frame(data[5:], 0x80)
            super().send(data)

    def receive(self, seconds=rig.polling.PATIENCE):
        if not self._framed:
            return super().receive(seconds)
        if not select.select([self.socket], [], [], max(seconds, 0))[0]:
            return None
        # Kamailio writes a frame at once, and only one is awaited at a time.
        frame = self.socket.recv(65535)
        return frame[4 if frame[1] == 126 else 2:] if frame else None

    def flood_until_cut_off(self, daemon):
        """Returns how many REGISTERs were answered. Silence without a block is only a slow SBC."""
        answers = []

        def is_settled():
            if answer := self.receive(0.1):
                answers.append(messages.status_of(answer))
            return answer or daemon.blocks(address=self.address, port=self.port)

        def is_cut_off():
            before = len(answers)
            try:
                self.send("REGISTER")
                wait_for(is_settled, "an answer or a block")
            except (ConnectionError, ssl.SSLError):
                return True
            return len(answers) == before
        wait_for(is_cut_off, "the flood to be cut off", every=0.005)
        return answers.count(401)

    def _upgrade(self):
        self.socket.sendall(
            b"GET / HTTP/1.1\r\nHost: sbc.example\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            b"Sec-WebSocket-Key: c2lwc2lldmUgdGVzdCBrZXk=\r\nSec-WebSocket-Version: 13\r\n"
            b"Sec-WebSocket-Protocol: sip\r\n\r\n")
        assert self.socket.recv(4096).startswith(b"HTTP/1.1 101")
