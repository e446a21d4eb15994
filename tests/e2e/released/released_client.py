"""A program written for version 0.1.0: it uses each command and route of that release.

What it learns is a set of facts, one a line. A later version may add to them, and must keep all.
"""

import json
import re
import shutil
import time
from pathlib import Path

from api_support import Api
from rig import Daemon, Phone, Sbc, messages, pcap, wait_for

HERE = Path(__file__).parent
WRITTEN = HERE / "written"
ACCOUNT = "/v2/accounts/acme"
DEVICE = f"{ACCOUNT}/devices/desk"
TIERS = "/api/admin/settings/:RateLimitingDefaultCapacityTiers"
ACTIONS = "/api/admin/settings/:RateLimitingCapacityByTierAndAction"
COMMANDS = ("run", "check", "status", "reload", "blocked", "block", "unblock", "explain", "limits",
            "top", "events", "replay", "suggest", "token create", "token list", "token revoke",
            "import kazoo", "import apicast", "teardown")
ENVELOPE = {"status", "revision", "request_id", "timestamp", "node", "version"}
# Of these only the type counts: they differ from run to run, or are words for people.
VARYING = {"request_id", "timestamp", "version", "revision", "since", "expires", "seconds_left",
           "dropped", "token", "file", "message"}


def varies(path, key):
    """The `message` of an envelope is a code, and so does not."""
    return key in VARYING and not (key == "message" and path.endswith(": ") and " /v2/" in path)


def facts(value, path, exact):
    if isinstance(value, dict):
        for key, member in value.items():
            yield from facts(member, f"{path}.{key}", exact and not varies(path, key))
    elif isinstance(value, list):
        yield f"{path} has {len(value)}" if exact else f"{path} is a list"
        for index, item in enumerate(value):
            yield from facts(item, f"{path}[{index if exact else ''}]", exact)
    elif exact:
        yield f"{path} = {json.dumps(value)}"
    else:
        yield f"{path} is there"
        if value is not None:
            kind = {bool: "true or false", str: "text"}.get(type(value), "a number")
            yield f"{path} is {kind}"


class Client(Api):
    """Starts the daemon on a copy of written/, a minute after those files were left."""

    def __init__(self, node):
        self.node = node
        self.known = set()
        self.daemon = Daemon(node, "", settings=(WRITTEN / "sipsieve.toml").read_text(),
                             start=False)
        shutil.copytree(WRITTEN / "limits", self.daemon.limits_dir, dirs_exist_ok=True)
        shutil.copytree(WRITTEN / "state", self.daemon.state_dir, dirs_exist_ok=True)
        self.notes = json.loads((WRITTEN / "notes.json").read_text())
        self.token = self.notes["tokens"]["admin"]
        [library] = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
        self.daemon.start(env={"LD_PRELOAD": str(library), "FAKETIME_DONT_FAKE_MONOTONIC": "1",
                               "FAKETIME": f"{self.notes['time'] + 60 - int(time.time()):+}"})

    def learn(self, subject, value, exact):
        self.known.update(facts(value, subject + ": ", exact))

    def call(self, method, path, body=None, *, exact=True, token="admin"):
        reply = self.curl(method, path, body, token=self.notes["tokens"][token])
        subject = f"{method} {path}" + (f" as {token}" if token != "admin" else "")
        self.known.add(f"{subject}: {reply.status} {reply.headers.get('content-type', '')}".strip())
        if "json" in reply.headers.get("content-type", ""):
            body = reply.json
            # The envelope is the same everywhere, so one route stands for all.
            if path.startswith("/v2/") and path != "/v2/token_auth":
                body = {key: value for key, value in body.items() if key not in ENVELOPE}
            self.learn(subject, body, exact)
        return reply

    def run(self, line, *, exact=True, stdin=""):
        done = self.daemon.command(*line.split(), "--json", check=False, stdin=stdin)
        self.known.add(f"sipsieve {line}: exits with {done.returncode}")
        if line.startswith("events"):
            self.learn(f"sipsieve {line}", list(map(json.loads, done.stdout.splitlines())), exact)
        elif done.returncode == 0:
            self.learn(f"sipsieve {line}", json.loads(done.stdout), exact)


def read_what_was_stored(client):
    for path in ("/v2/accounts", f"{ACCOUNT}/devices?page_size=1", DEVICE, f"{ACCOUNT}/rate_limits",
                 f"{ACCOUNT}/access_lists", f"{DEVICE}/rate_limits", f"{DEVICE}/access_lists",
                 f"{ACCOUNT}/devices/pbx", "/v2/system_configs/frontier", "/v2/rules", "/limits",
                 "/limits/calls", "/v2/blocks", f"{DEVICE}/limits"):
        client.call("GET", path)
    client.call("GET", "/v2/events/history?page_size=2", exact=False)
    for path in (TIERS, ACTIONS):
        client.learn(path, client.call("GET", path).json["data"]["message"], True)
    client.run("token list")
    for token in ("reader", "acme", "revoked"):
        client.call("GET", "/v2/token_auth", token=token)


def read_the_daemon(client):
    Sbc(client.node)
    Phone(client.node, "203.0.113.8", 5062, "1002@acme.example").register()
    client.daemon.wait_for_verified_in_kernel("203.0.113.8", 5062)
    client.daemon.wait_for_kernel("203.0.113.128")
    wait_for(lambda: sum(client.curl("GET", "/v2/traffic").data["register"]), "a whole second")
    for path in ("/v2/status", "/v2/top?count=3", "/v2/traffic", "/v2/peaks", "/health",
                 "/v2/limits/1001@acme.example", "/v2/explain?subject=198.51.100.7",
                 "/v2/explain?subject=1001@acme.example"):
        client.call("GET", path, exact=False)
    client.call("GET", "/api/admin/rateLimitStats?deltaMinutesFilter=5")
    client.call("GET", "/")
    for line in ("check", "status", "blocked --cause manual --limit 1", "events", "top --once",
                 "explain 203.0.113.7", "limits 1001@acme.example", "suggest"):
        client.run(line, exact=False)

    for line in client.call("GET", "/metrics").text.splitlines():
        if line.startswith("# TYPE"):
            client.known.add(f"metric {line[7:]}")
        elif line and not line.startswith("#"):
            series = re.sub(r'\b(version|le)="[^"]*"', r"\1", line.rpartition(" ")[0])
            client.known.add(f"series {series}")
    for kind, name in re.findall(r"^\t(set|counter) (\w+)", client.daemon.table(), re.M):
        client.known.add(f"nft {kind} {name}")
    for path, methods in client.curl("GET", "/openapi.json").json["paths"].items():
        for method, route in methods.items():
            client.known.add(f"route {method} {path}")
            client.known.update(f"route {method} {path} takes {parameter['name']}"
                                for parameter in route.get("parameters", []))
    for command in COMMANDS:
        usage = client.daemon.command(*command.split(), "--help").stdout
        client.known.update(f"sipsieve {command} takes {flag}"
                            for flag in re.findall(r"(?:^ +|,)(--?[a-z][\w-]*)", usage, re.M))


def change_things(client):
    beta, phone = "/v2/accounts/beta", "/v2/accounts/beta/devices/phone"
    limits = {"per_second": {"invites": "7"}, "per_minute": {"total_packets": -1}}
    allowed = {"order": "allow,deny", "cidrs": ["203.0.113.0/24"], "user_agent": "^Yealink"}
    for method, path, data in (
            ("PUT", "/v2/accounts", {"id": "beta", "realm": "Beta.Example"}),
            ("PUT", beta, {"realm": "other.example"}),
            ("PATCH", beta, {"name": "Beta", "tier": 2}),
            ("POST", f"{beta}/devices", {"id": "phone", "sip": {"username": "2001"}}),
            ("POST", phone, {"addresses": ["203.0.113.64/28"]}),
            ("POST", f"{beta}/rate_limits", {"account": limits, "device": limits}),
            ("POST", f"{beta}/access_lists", allowed),
            ("POST", f"{phone}/rate_limits", limits),
            ("POST", f"{phone}/access_lists", allowed),
            ("POST", f"{DEVICE}/rate_limits", {"per_second": {"invites": "many"}}),
            ("POST", "/v2/system_configs/frontier", {"source": limits}),
            ("PUT", "/v2/blocks", {"address": "198.18.0.0/24", "duration": "1h", "reason": "x"}),
            ("POST", "/v2/blocks", {"addresses": ["198.18.1.1", "192.0.2.1"], "seconds": 60,
                                    "skip_trusted": True})):
        client.call(method, path, {"data": data}, exact="blocks" not in path)
    # A token of one account could raise that account's limits, and still can.
    raised = {"data": {"account": {"per_second": {"invites": 5000}}}}
    for token in ("acme", "reader"):
        client.call("POST", f"{ACCOUNT}/rate_limits", raised, token=token)
    client.call("GET", beta, token="acme")
    client.call("DELETE", "/v2/blocks/198.51.100.7", token="acme")

    client.call("PUT", TIERS, "5,-1")
    client.call("PUT", ACTIONS, [{"tier": 1, "limitPerHour": 3, "actions": ["MESSAGE"]}])
    client.call("PUT", "/limits/pins", {"period": 3600, "limit": 2})
    for question in ({"limit_id": "pins"}, {"limit_id": "at-once", "call_id": "a"}):
        client.call("POST", "/check", {"client_id": "x", **question})
    client.call("POST", "/v2/reload", exact=False)
    for path in (f"{phone}/rate_limits", f"{phone}/access_lists", phone, f"{beta}/rate_limits",
                 f"{beta}/access_lists", beta, "/v2/accounts/none", "/v2/system_configs/frontier",
                 "/v2/blocks/198.18.0.0/24", "/v2/blocks?address=198.18.1.1", "/limits/pins",
                 TIERS, ACTIONS, "/v2/nowhere", "/v2/status"):
        client.call("DELETE", path)

    client.run("block 198.18.2.0/24 --for 1h --reason fraud", exact=False)
    client.run("block --from-file -", stdin="198.18.3.1 # one\n198.18.3.2\n", exact=False)
    for line in ("unblock 198.18.3.1", "block 192.0.2.1", "block nonsense", "no-such-command",
                 "token create later --role reader --account acme", "token revoke later"):
        client.run(line, exact=not line.startswith("token create"))
    client.run("reload", exact=False)


def work_on_files(client):
    folder = client.node.folder
    pcap.write(folder / "flood.pcap", (
        pcap.Datagram(i / 100, messages.request("REGISTER"), ("198.51.100.9", 5070))
        for i in range(100)))
    (folder / "account.json").write_text(json.dumps({
        "_id": "a1", "pvt_type": "account", "realm": "kazoo.example",
        "rate_limits": {"account": {"per_second": {"invites": 50}}}}))
    (folder / "policy.json").write_text(json.dumps({"name": "rate_limit", "configuration": {
        "fixed_window_limiters": [{"key": {"name": "all"}, "count": 10, "window": 60}]}}))
    for line in ("replay flood.pcap --sbc 192.0.2.1 --port 5060", "suggest flood.pcap --headroom 3",
                 "import kazoo account.json", "import apicast policy.json"):
        client.run(line, exact=False)


def use_everything(client):
    read_what_was_stored(client)
    read_the_daemon(client)
    work_on_files(client)
    change_things(client)
    client.daemon.stop()
    client.run("status")
    client.run("teardown")
    return client.known
