"""A tenant's token tightens its account's limits, and never exceeds the operator's."""

import json

import pytest

from api_support import LIMITS, Api, invites
from rig import Phone

DEVICES = "/v2/accounts/acme/devices"
SYSTEM = "[device.per_minute]\ninvites = 10\n"
ACME = """realms = ["acme.example"]

[account.per_minute]
invites = 100  # as sold

[devices.lobby]
per_minute = { invites = 2 }

[devices.pbx]
per_minute = { invites = 60 }

[devices.desk]
username = "1001"
"""


class Portal(Api):
    def __init__(self, node):
        super().__init__(node, SYSTEM, documents={"accounts/acme.toml": ACME})
        self.tenant = self.new_token("portal", "tenant", "--account", "acme")
        self.file = self.daemon.limits_dir / "accounts/acme.toml"

    def send(self, method, path, body=None):
        return self.curl(method, path, body, token=self.tenant)

    def limit(self, user, scope="device"):
        limits = self.send("GET", f"/v2/limits/{user}@acme.example").data["limits"]
        [limit] = [it for it in limits
                   if (it["scope"], it["limit"]) == (scope, "per_minute.invites")]
        return limit

    def allowed(self, *users):
        return [self.limit(user)["allowed"] for user in users]


@pytest.fixture
def portal(node):
    return Portal(node)


def own(count):
    return {"data": {"per_minute": {"invites": count}}}


def test_a_tenant_moves_a_limit_freely_below_the_operators(portal):
    for count in (40, 0, 70):
        assert portal.send("POST", LIMITS, invites(count)).data == invites(count)["data"]
        limit = portal.limit("1001", "account")
        assert limit["allowed"] == count
        assert portal.file.read_text().splitlines()[limit["line"] - 1] == f"invites = {count}"
    for count in (101, -1, "unlimited"):
        refusal = portal.send("POST", LIMITS, invites(count))
        assert (refusal.status, refusal.json["data"]["message"]) == (
            403, "account.per_minute.invites can be at most 100, which the operator set")
    assert portal.send("POST", LIMITS, invites(11, "device")).status == 403
    assert portal.curl("GET", LIMITS).data == invites(100)["data"]

    assert portal.send("DELETE", LIMITS).data == invites(70)["data"]
    assert portal.send("POST", LIMITS, {"data": portal.send("GET", LIMITS).data}).status == 200
    assert portal.file.read_text() == ACME


def test_the_lower_limit_holds_whatever_the_operator_changes_later(portal):
    assert portal.send("POST", LIMITS, invites(4, "device")).status == 200
    assert portal.send("POST", f"{DEVICES}/desk/rate_limits", own(8)).status == 200
    assert portal.allowed("1001", "other", "lobby", "pbx") == [8, 4, 2, 60]

    for system, expected in ((6, [6, 4]), (3, [3, 3]), (50, [8, 4])):
        portal.curl("POST", "/v2/system_configs/frontier", invites(system, "device"))
        assert portal.allowed("1001", "other") == expected

    assert portal.curl("PATCH", f"{DEVICES}/desk", {"data": {"name": "Desk"}}).status == 200
    portal.daemon.stop()
    portal.daemon.start()
    assert portal.allowed("1001") == [8]
    assert portal.send("POST", f"{DEVICES}/desk/rate_limits", own(50)).status == 200


def test_no_other_edit_gets_a_tenant_past_the_operators_limits(portal):
    for method, path, data in (
            ("POST", f"{DEVICES}/lobby/rate_limits", own(3)["data"]),
            ("PATCH", f"{DEVICES}/lobby", {"rate_limits": own(3)["data"]}),
            ("PUT", f"{DEVICES}/new", {"rate_limits": own(11)["data"]}),
            ("PUT", f"{DEVICES}/LOBBY", {}),
            ("PATCH", f"{DEVICES}/desk", {"username": "Lobby"}),
            ("PATCH", f"{DEVICES}/lobby", {"username": "gone"}),
            ("PATCH", f"{DEVICES}/pbx", {"sip": {"username": "1002"}}),
            ("DELETE", f"{DEVICES}/lobby", None),
            ("PATCH", f"{DEVICES}/desk", {"tier": 0}),
            ("PATCH", f"{DEVICES}/desk", {"access_lists": {"user_agent": "x"}}),
            ("POST", LIMITS, {"failures": {"wrong_passwords": -1}}),
            ("DELETE", "/v2/accounts/acme/failures", None),
            ("DELETE", "/v2/accounts/acme/access_lists", None),
            ("PATCH", "/v2/accounts/acme", {"tier": 0}),
            ("POST", "/v2/accounts/beta/rate_limits", {}),
            ("DELETE", "/v2/blocks/198.51.100.7", None)):
        assert portal.send(method, path, {"data": data}).status == 403, (method, path, data)
    assert portal.send("DELETE", f"{DEVICES}/lobby/rate_limits").data == {}
    assert portal.send("PATCH", f"{DEVICES}/lobby", {"data": {"rate_limits": None}}).status == 200
    assert portal.file.read_text() == ACME


@pytest.mark.threads
def test_a_device_that_a_tenant_adds_is_held_to_its_limit(node, sbc, portal):
    body = {"data": {"username": "1002", "rate_limits": own(1)["data"]}}
    assert portal.send("PUT", f"{DEVICES}/hall", body).status == 201
    Phone(node, "198.51.100.7", device="1002@acme.example").send_until_dropped(sbc, "INVITE")
    assert portal.daemon.wait_for_block(address="198.51.100.7")["allowed"] == 1

    assert portal.send("DELETE", f"{DEVICES}/hall").status == 200
    assert portal.file.read_text() == ACME


def test_a_tenant_has_an_account_and_is_a_reader_to_the_first_release(portal):
    assert portal.send("GET", "/v2/token_auth").data["role"] == "tenant"
    refused = portal.daemon.command("token", "create", "all", "--role", "tenant", check=False)
    assert (refused.returncode, "needs --account" in refused.stderr) == (2, True)
    stored = json.loads((portal.daemon.state_dir / "tokens.json").read_text())["tokens"]
    assert [token["role"] for token in stored] == ["admin", "reader"]
