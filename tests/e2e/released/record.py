"""Makes written/ and facts.txt. Only a build of version 0.1.0, commit 956b74f, may run for it:

SIPSIEVE=OLD/build/sipsieve PYTHONPATH=tools:tests/e2e python3 tests/e2e/released/record.py
"""

import json
import re
import shutil
import time

import rig
from api_support import Api
from released_client import (ACCOUNT, ACTIONS, DEVICE, HERE, TIERS, WRITTEN, Client,
                             use_everything)

RULE = 'algorithm = "connections"\nconn = 4\nburst = 0\nkey = "{{ device }}"\n'


class Writer(Api):
    def __init__(self, node):
        self.node = node
        self.daemon = rig.Daemon(node, "# Kept by hand.\n[device.per_minute]\nregistrations = 4\n",
                                 settings=(WRITTEN / "sipsieve.toml").read_text(),
                                 documents={"rules/at-once.toml": RULE}, start=False)
        self.token = self.new_token("admin", "admin")
        # Whoever opens the files has then been through a reboot, on this machine too.
        boot_id = node.new_file("boot_id", "the-recorded-boot\n")
        self.daemon.start(under=(
            "unshare", "--mount", "sh", "-c",
            f'mount --bind {boot_id} /proc/sys/kernel/random/boot_id && exec "$@"', "-"))


def write_documents(api):
    for method, path, body in (
            ("PUT", ACCOUNT, {"realms": ["acme.example", "sip.acme.example"], "name": "Müller"}),
            ("PUT", DEVICE, {"username": "1001", "tier": 2}),
            ("PUT", f"{ACCOUNT}/devices/pbx", {"addresses": ["203.0.113.32/28"]}),
            ("POST", f"{ACCOUNT}/rate_limits", {"account": {"per_second": {"invites": 50}},
                                                "device": {"per_minute": {"invites": -1}}}),
            ("POST", f"{ACCOUNT}/access_lists", {"order": "deny,allow", "cidrs": ["10.0.0.0/8"]}),
            ("POST", f"{DEVICE}/rate_limits", {"per_second": {"total_packets": 100}}),
            ("POST", f"{ACCOUNT}/devices/pbx/access_lists", {"user_agent": r"^PBX \d"})):
        assert api.curl(method, path, {"data": body}).data
    for path, body in ((TIERS, "1000,2000,-1"),
                       (ACTIONS, [{"tier": 0, "limitPerHour": 10, "actions": ["MESSAGE"]}]),
                       ("/limits/calls", {"period": 3600, "limit": 10, "description": "Calls"})):
        assert api.curl("PUT", path, body).status < 300


def write_everything(node):
    sbc = rig.Sbc(node)
    api = Writer(node)
    daemon = api.daemon
    write_documents(api)
    tokens = {"admin": api.token, "reader": api.new_token("reader", "reader"),
              "acme": api.new_token("acme", "admin", "--account", "acme"),
              "revoked": api.new_token("revoked", "admin")}
    daemon.command("token", "revoke", "revoked")

    rig.Phone(node, "203.0.113.7", 5062, "1002@acme.example").register()
    for address, device in (("198.51.100.7", "1001@acme.example"),
                            ("2001:db8:1:2::7", "1003@acme.example")):
        rig.Phone(node, address, 5070, device).send_until_dropped(sbc, "REGISTER")
    daemon.command("block", "203.0.113.128/25", "--for", "1d", "--reason", "toll fraud")
    daemon.command("block", "2001:db8:bad::/48")
    daemon.command("block", "198.51.100.99")
    daemon.command("unblock", "198.51.100.99")
    events = api.curl("GET", "/v2/events/history").data
    ends = {block["address"]: block["expires"] for block in daemon.blocks()}
    daemon.stop()

    for name, folder in (("limits", daemon.limits_dir), ("state", daemon.state_dir)):
        shutil.rmtree(WRITTEN / name, ignore_errors=True)
        shutil.copytree(folder, WRITTEN / name, ignore=shutil.ignore_patterns("*.lock"))
    notes = {"time": int(time.time()), "tokens": tokens, "ends": ends, "events": events}
    (WRITTEN / "notes.json").write_text(json.dumps(notes, indent=1) + "\n")


if __name__ == "__main__":
    rig.isolate()
    with rig.Network() as network:
        write_everything(network.add_node())
    with rig.Network() as network:
        known = use_everything(Client(network.add_node()))
    # Only of a null is it all that is known.
    known -= {re.sub(r" is [^:]*$", " is there", fact) for fact in known
              if not fact.endswith(" is there") and re.search(r" is [^:]*$", fact)}
    (HERE / "facts.txt").write_text("".join(f"{fact}\n" for fact in sorted(known)))
