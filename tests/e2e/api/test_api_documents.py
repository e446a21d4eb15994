"""Limits managed over HTTP, as Kazoo's clients do it."""

import http.client
import itertools
import json
import os
import re
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest

from api_support import LIMITS, Api, invites
from rig import ROOT, Phone, wait_for

pytestmark = pytest.mark.threads


def kazoo_examples():
    document = ROOT.parent / "shared/reference/001_53f2bc3d99850434.txt"
    if not document.exists() and os.environ.get("CI") != "true":
        pytest.skip(f"{document} is absent")
    return re.findall(r"^curl .*?rate_limits$", document.read_text(), re.M | re.S)


def test_kazoos_six_examples_work_as_printed(node):
    examples = kazoo_examples()
    api = Api(node, settings="")

    def run(example):
        for name, value in {"SERVER": "127.0.0.1", "ACCOUNT_ID": "acme", "DEVICE_ID": "desk",
                            "AUTH_TOKEN": api.token}.items():
            example = example.replace(f"{{{name}}}", value)
        reply = json.loads(node.run("sh", "-c", example, env={"no_proxy": "*"}).stdout)
        assert reply["status"] == "success"
        assert all(reply[key] for key in ("request_id", "revision", "timestamp", "node", "version"))
        return reply["data"]

    assert len(examples) == 6
    for fetch, update, remove in (examples[:3], examples[3:]):
        sent = json.loads(update.split("'")[1])["data"]
        assert [run(step) for step in (fetch, update, fetch, remove, fetch)] == [
            {}, sent, sent, sent, {}]


def test_a_tenant_made_by_api_alone_has_its_limit_in_force_at_the_reply(node, sbc):
    api = Api(node, documents={})
    account = api.curl("PUT", "/v2/accounts", {"data": {"realms": ["acme.example"]}}).data["id"]
    devices = f"/v2/accounts/{account}/devices"
    device = api.curl("PUT", devices, {"data": {"id": "desk", "username": "1001"}}).data
    assert api.curl("GET", devices).data == [device]
    phone = Phone(node, "198.51.100.7", 5070)
    assert phone.reaches(sbc, "INVITE")

    limit = {"per_minute": {"invites": "3"}}
    assert api.curl("POST", f"{devices}/desk/rate_limits", {"data": limit}).data == {
        "per_minute": {"invites": 3}}
    phone.send("INVITE", 4)

    assert api.daemon.wait_for_block(port=5070)["allowed"] == 3
    phone.send_until_dropped(sbc, "INVITE")
    in_force = api.curl("GET", f"{devices}/desk/limits").data
    assert in_force == api.curl("GET", "/v2/limits/1001@ACME.example").data
    [origin] = [limit for limit in in_force["limits"] if limit["allowed"] is not None]
    lines = (api.daemon.limits_dir / origin["file"]).read_text().splitlines()
    assert "invites = 3" in lines[origin["line"] - 1]
    assert f"POST {devices}/desk/rate_limits by token root from 127.0.0.1" in api.daemon.log

    assert api.curl("DELETE", f"/v2/accounts/{account}").data["id"] == account
    assert not list(api.daemon.limits_dir.glob("accounts/*"))


def test_an_access_list_set_by_post_stops_a_stranger(node, sbc):
    api = Api(node)
    access = {"order": "allow,deny", "cidrs": ["203.0.113.0/24"]}
    assert api.curl("POST", "/v2/accounts/acme/access_lists", {"data": access}).data == access

    Phone(node, "198.51.100.7").send_until_dropped(sbc, "INVITE")

    assert Phone(node, "203.0.113.7").reaches(sbc, "INVITE")
    assert api.curl("DELETE", "/v2/accounts/acme/access_lists").data == access


def test_a_write_keeps_comments_and_a_hand_edit_made_just_before(node):
    api = Api(node, "# Ours.\n[source.per_second]\ninvites = 9  # scanners\n")
    ask = api.client()
    path = api.daemon.write("accounts/acme.toml",
                            '# Paid up.\nrealms = ["acme.example", "new.example"]  # both\n')

    assert ask("POST", LIMITS, invites(7)).status == 200
    source = {"source": {"per_second": {"invites": 8}}}
    assert ask("POST", "/v2/system_configs/frontier", {"data": source}).data == source

    assert path.read_text().startswith('# Paid up.\nrealms = ["acme.example", "new.example"]  # bo')
    assert ask("GET", "/v2/accounts/acme").data["realms"] == ["acme.example", "new.example"]
    assert (api.daemon.limits_dir / "system.toml").read_text() == (
        "# Ours.\n[source.per_second]\ninvites = 8  # scanners\n")


def test_a_faulty_hand_edit_is_left_alone_and_holds_up_no_other_account(node):
    api = Api(node)
    ask = api.client()
    path = api.daemon.write("accounts/acme.toml", "realms = [")

    refused = ask("POST", LIMITS, invites(7))

    assert refused.status == 409 and "acme.toml" in refused.json["data"]["message"]
    assert path.read_text() == "realms = ["
    assert ask("PUT", "/v2/accounts/beta", {"data": {"realm": "beta.example"}}).status == 201


def test_errors_come_in_kazoos_form_and_change_nothing(node):
    api = Api(node)
    ask = api.client()
    before = (api.daemon.limits_dir / "accounts/acme.toml").read_text()

    bad = ask("POST", LIMITS, {"data": {"account": {"per_second": {"invites": -2, "invite": 1}}}})
    assert bad.json.items() >= {
        "status": "error", "error": "400", "message": "validation failed"}.items()
    assert set(bad.json["data"]) == {"account.per_second.invites", "account.per_second.invite"}

    for method in ("GET", "POST", "DELETE"):
        for path, cause in (("ghost", "ghost"), ("acme/devices/attic", "attic")):
            gone = ask(method, f"/v2/accounts/{path}/rate_limits", {"data": {}}).json
            assert (gone["error"], gone["message"], gone["data"]["cause"]) == (
                "404", "bad_identifier", cause)

    assert ask("PUT", "/v2/accounts/acme", {"data": {"realm": "other.example"}}).status == 409
    twin = ask("PUT", "/v2/accounts/twin", {"data": {"realm": "acme.example"}})
    assert twin.status == 400 and "acme" in twin.text
    assert [path.read_text() for path in api.daemon.limits_dir.glob("accounts/*")] == [before]


def test_accounts_come_a_page_at_a_time(node):
    ids = [f"a{number:03}" for number in range(120)]
    ask = Api(node, documents={f"accounts/{name}.toml": f'realms = ["{name}.example"]'
                               for name in ids}).client()
    pages = [ask("GET", "/v2/accounts").json]
    while "next_start_key" in pages[-1]:
        pages.append(ask("GET", f"/v2/accounts?start_key={pages[-1]['next_start_key']}").json)

    assert [(page["page_size"], page["total"]) for page in pages] == [
        (50, 120), (50, 120), (20, 120)]
    assert [account["id"] for page in pages for account in page["data"]] == ids
    assert ask("GET", "/v2/accounts?page_size=0").status == 400


def test_twenty_writers_and_a_kill_lose_no_acknowledged_write(node):
    devices = [f"d{number}" for number in range(20)]
    document = 'realms = ["acme.example"]\n' + "".join(
        f"\n# The phone {name}.\n[devices.{name}]\n" for name in devices)
    api = Api(node, documents={"accounts/acme.toml": document})
    acknowledged = dict.fromkeys(devices, 0)

    def write(name, ask):
        with pytest.raises((OSError, http.client.HTTPException)):
            for count in itertools.count(1):
                limit = {"per_minute": {"invites": count}}
                assert ask("POST", f"/v2/accounts/acme/devices/{name}/rate_limits",
                           {"data": limit}).data == limit
                acknowledged[name] = count

    with ThreadPoolExecutor(len(devices)) as pool:
        writers = [pool.submit(write, name, api.client()) for name in devices]
        try:
            wait_for(lambda: min(acknowledged.values()) >= 3, "three writes of each writer")
        finally:
            api.daemon.kill()
    for writer in writers:
        writer.result()

    text = (api.daemon.limits_dir / "accounts/acme.toml").read_text()
    assert text.count("# The phone") == 20
    api.daemon.start()
    ask = api.client()
    for name, count in acknowledged.items():
        stored = tomllib.loads(text)["devices"][name]
        assert stored["per_minute"]["invites"] in (count, count + 1)
        assert ask("GET", f"/v2/accounts/acme/devices/{name}/rate_limits").data == stored
