"""Daemons on nodes of their own, joined by a real Redis on one more."""

import http.client
import json
import socket
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from .daemon import Daemon
from .network import Network
from .polling import PATIENCE, wait_for
from .process import Word
from .sbc import Sbc
from .servers import redis

PASSWORD = "tr0ub4dor"
PREFIX = "edge:"
REDIS_USER = ("--user", "sieve", "on", f">{PASSWORD}", f"~{PREFIX}*", "+@all", "-@dangerous")


class Member(Daemon):
    """A daemon of the cluster, with the SBC beside it."""

    def __init__(self, network: Network, name: str, url: str, system: str, settings: str,
                 documents: Mapping[str, str] | None) -> None:
        self.name = name
        self.node = network.add_node()
        self.sbc = Sbc(self.node)
        super().__init__(self.node, system, documents=documents, start=False, settings=(
            f'{settings}\napi.token_costs = 0\n'
            f'[cluster]\nredis_url = "{url}"\nprefix = "{PREFIX}"\nnode = "{name}"'))

    def start_with_clocks_off(self, seconds: int) -> None:
        [library] = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
        self.start(env={"LD_PRELOAD": str(library), "FAKETIME": f"{seconds:+}",
                        "FAKETIME_DONT_FAKE_MONOTONIC": "1"},
                   under=("unshare", "--time", "--monotonic", abs(1000 * seconds)))

    def ask(self, method: str, path: str, body: object = None) -> str:
        """One request on the control socket, which must succeed."""
        with closing(http.client.HTTPConnection("localhost")) as connection:
            connection.sock = socket.socket(socket.AF_UNIX)
            connection.sock.settimeout(PATIENCE)
            connection.sock.connect(str(self.control_socket))
            connection.request(method, path, None if body is None else json.dumps(body))
            response = connection.getresponse()
            text = response.read().decode()
        if response.status >= 300:
            raise RuntimeError(f"{method} {path} got {response.status}: {text}")
        return text

    def status(self) -> Any:
        return json.loads(self.ask("GET", "/v2/status"))["data"]

    def cluster(self) -> Any:
        return self.status()["cluster"]

    def check_in_redis(self, question: Mapping[str, object]) -> Any:
        """The answer of /check, or None if Redis was late and the node answered by itself."""
        before = self.cluster()["checks_alone"]
        answer = json.loads(self.ask("POST", "/check", question))
        return answer if self.cluster()["checks_alone"] == before else None

    def cut_off(self) -> None:
        """Loses its packets to and from Redis, without a word."""
        self.node.nft("""table inet partition {
            chain in { type filter hook input priority 0; tcp sport 6379 drop; }
            chain out { type filter hook output priority 0; tcp dport 6379 drop; }
        }""")

    def reconnect(self) -> None:
        self.node.nft("delete table inet partition")


class Cluster:
    """Members a, b and c. Redis asks for a user and a password, and keeps to the prefix."""

    def __init__(self, network: Network, system: str = "", *, settings: str = "",
                 documents: Mapping[str, str] | None = None, start: bool = True) -> None:
        url = self._start_servers(network)
        self.members = [Member(network, name, url, system, settings, documents) for name in "abc"]
        if start:
            for member in self.members:
                member.start()
            self.wait_until_whole()

    def _start_servers(self, network: Network) -> str:
        """Returns the members' redis_url."""
        self.server = network.add_node()
        self.start_redis()
        return f"redis://sieve:{PASSWORD}@{self.server.address}/2"

    def start_redis(self) -> None:
        self.redis = redis(self.server, *REDIS_USER)

    def redis_cli(self, *words: Word) -> str:
        return self.server.run("redis-cli", "-n", 2, *words).stdout.strip()

    def wait_until_whole(self, *members: Member) -> None:
        """Until these, or else all, have caught up and see one another."""
        live = members or self.members

        def is_whole(member: Member) -> bool:
            state = member.cluster()
            return bool(state["caught_up"]) and (
                [node["node"] for node in state["nodes"]] == [other.name for other in live])
        wait_for(lambda: all(map(is_whole, live)), "the nodes to join")
