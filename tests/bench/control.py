"""What operators and scripts ask of the daemon."""

import json
import re
import time
from collections.abc import Callable, Iterator

from rig import Daemon, Network, Node
from rig.process import Word

from . import traffic
from .report import Effort, Figure, Row, expect, number

API = "127.0.0.1:8000"


def _milliseconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return 1000 * (time.perf_counter() - began)


def _install_both_ways(addresses: list[str]) -> tuple[float, float]:
    with Network() as network:
        node, bare = network.add_node(), network.add_node()
        daemon = Daemon(node)
        # nft gets the same table, and fills the set in which a sample block turns up.
        daemon.command("block", "203.0.113.9", "--for", "1h")
        table = daemon.table()
        bare.nft(table)
        name = re.findall(r"set (\S+) \{", table[:table.index("203.0.113.9")])[-1]
        elements = ",\n".join(f"{address} timeout 1h" for address in addresses)
        script = bare.new_file("list.nft", f"add element inet sipsieve {name} {{\n{elements}\n}}\n")
        listed = node.new_file("list.txt", "\n".join(addresses))

        ours = _milliseconds(lambda: daemon.command("block", "--from-file", listed, "--for", "1h"))
        theirs = _milliseconds(lambda: bare.run("nft", "-f", script))
        expect(daemon.status()["blocks"]["manual"] == len(addresses) + 1, "every block to be made")
        return ours, theirs


def install_blocks(effort: Effort) -> Iterator[Row]:
    addresses = traffic.scattered_addresses(effort.size(100_000))
    ours, nft = (Figure(samples, "ms")
                 for samples in zip(*(_install_both_ways(addresses) for _ in effort.runs(5))))
    yield Row(f"Installing {len(addresses):,} blocks with `block --from-file`", ours,
              {"`nft -f`": nft}, f"{number(ours.median / nft.median)} of its time")


def _requests_a_second(node: Node, *words: Word) -> float:
    report = node.run("wrk", "--threads=1", "--connections=16", "--duration=2", *words).stdout
    expect("Non-2xx" not in report and "Socket errors" not in report, f"no error:\n{report}")
    return float(report.split("Requests/sec:")[1].split()[0])


def check_rate(effort: Effort) -> Iterator[Row]:
    with Network() as network:
        node = network.add_node()
        daemon = Daemon(node, settings=f'[api]\nlisten = "{API}"',
                        documents={"named/calls.toml": "limit = 1_000_000\nperiod = 1"})
        token = daemon.command("token", "create", "bench", "--role", "admin").stdout.strip()
        body = json.dumps({"limit_id": "calls", "client_id": "1001@acme.example"})
        script = node.new_file("check.lua", f"wrk.method = 'POST'\nwrk.body = '{body}'\n"
                                            f"wrk.headers['X-Auth-Token'] = '{token}'\n")
        runs = [(_requests_a_second(node, "--script", script, f"http://{API}/check"),
                 _requests_a_second(node, f"http://{API}/health")) for _ in effort.runs(5)]
    ours, health = (Figure(samples, "a second") for samples in zip(*runs))
    share = ours.median / health.median
    yield Row("`POST /check` on 16 kept-alive connections", ours, {"`GET /health`": health},
              f"{share:.2f} of it")


def load_accounts(effort: Effort) -> Iterator[Row]:
    accounts = effort.size(10_000)
    devices = "".join(f'[devices.desk{n}]\nusername = "{1000 + n}"\n'
                      f"per_second = {{ invites = {5 + n} }}\n" for n in range(10))
    documents = {f"accounts/tenant{n}.toml":
                 f'realms = ["tenant{n}.example"]\n[account.per_second]\ninvites = 50\n{devices}'
                 for n in range(accounts)}
    with Network() as network:
        daemon = Daemon(network.add_node(), documents=documents, start=False)

        def start() -> float:
            spent = _milliseconds(daemon.start)
            expect(daemon.status()["config"]["devices"] >= 10 * accounts, "every device to load")
            daemon.stop()
            return spent

        ours = Figure((start() for _ in effort.runs(5)), "ms")
    yield Row(f"From start to ready with {accounts:,} accounts and {10 * accounts:,} devices", ours)
