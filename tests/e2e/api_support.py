"""A daemon with its API on, and clients of it."""

import http.client
import json
import re
import socket
from dataclasses import dataclass

from rig import ROOT, Daemon

PORT = 8000
URL = f"http://127.0.0.1:{PORT}"
ACME = {"accounts/acme.toml": 'realms = ["acme.example"]\n\n[devices.desk]\nusername = "1001"\n'}
LIMITS = "/v2/accounts/acme/rate_limits"


@dataclass
class Reply:
    status: int
    headers: dict
    text: str

    @property
    def json(self):
        return json.loads(self.text)

    @property
    def data(self):
        assert self.status < 300, self.text
        return self.json["data"]


class Api:
    """`settings` goes on from the [api] table. Requests cost nothing unless it says otherwise."""

    def __init__(self, node, system="", *, settings="token_costs = 0", documents=ACME,
                 listen=f"127.0.0.1:{PORT}"):
        self.node = node
        self.daemon = Daemon(node, system, settings=f'[api]\nlisten = "{listen}"\n{settings}',
                             documents=documents, start=False)
        self.token = self.new_token("root", "admin")
        self.daemon.start()

    def new_token(self, name, role, *flags):
        return self.daemon.command("token", "create", name, "--role", role, *flags).stdout.strip()

    def curl(self, method, path, body=None, *flags, token=None, url=URL):
        """A body that is not text is sent as JSON."""
        if body is not None:
            flags += ("--data-binary", "@-")
        done = self.node.run(
            "curl", "-sS", "--noproxy", "*", "--path-as-is", "-g", "-X", method, *flags,
            "-w", "%{stderr}%{http_code} %{header_json}",
            "-H", f"X-Auth-Token: {self.token if token is None else token}", url + path,
            stdin=body if isinstance(body, str) else json.dumps(body))
        status, headers = done.stderr.split(" ", 1)
        return Reply(int(status), {name: values[0] for name, values in json.loads(headers).items()},
                     done.stdout)

    def connect(self, address="127.0.0.1"):
        made = self.node.tcp(address)
        made.connect(("127.0.0.1", PORT))
        return made

    def client(self):
        """Like curl, but on one kept-alive connection, for any one thread."""
        connection = http.client.HTTPConnection("127.0.0.1", PORT)
        connection.sock = self.connect()
        # A head and its body are two writes, and the second would wait 40 ms for an ACK.
        connection.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.auto_open = False

        def ask(method, path, body=None):
            text = body if body is None or isinstance(body, str) else json.dumps(body)
            connection.request(method, path, text, {"X-Auth-Token": self.token})
            response = connection.getresponse()
            return Reply(response.status, dict(response.headers), response.read().decode())
        return ask


def invites(count, section="account"):
    """The body that sets one limit of an account."""
    return {"data": {section: {"per_minute": {"invites": count}}}}


def code_in_docs(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
