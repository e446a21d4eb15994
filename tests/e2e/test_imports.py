"""`import kazoo` and `import apicast`, from the other system's JSON to limits in force."""

import json
import re
import tomllib

import pytest

from operator_files import Etc, Traffic, fenced, run, shared
from rig import pcap

STRANGER = ("198.51.100.7", 5060)
ACCOUNT = {"_id": "a1", "pvt_type": "account", "name": "Müller", "realm": "Acme.Example",
           "rate_limits": {"account": {"per_second": {"invites": "50"}},
                           "device": {"per_minute": {"invites": -1}}}}
DEVICE = {"_id": "d1", "pvt_type": "device", "pvt_account_id": "a1",
          "sip": {"username": "1001", "password": "opensesame"},
          "access_lists": {"order": "allow,deny", "cidrs": ["203.0.113.0/24"]}}
DEVICE_LIMITS = {"pvt_type": "rate_limits", "pvt_account_id": "a1", "pvt_owner_id": "d1",
                 "pvt_owner_type": "device", "per_second": {"invites": 3}}


def saved(folder, **documents):
    for name, document in documents.items():
        (folder / f"{name}.json").write_text(json.dumps(document))
    return [folder / f"{name}.json" for name in documents]


def limits_set(etc):
    return {f"{limit['scope']}.{limit['limit']}": limit["allowed"]
            for limit in etc.json("limits", "1001@acme.example")["limits"] if limit["file"]}


def test_kazoos_documents_come_into_force_with_a_warning_where_they_differ(tmp_path):
    etc = Etc(tmp_path)
    files = saved(tmp_path, limits=DEVICE_LIMITS, device={"data": DEVICE}, account=ACCOUNT)

    done = run("import", "kazoo", *files, "--output", etc.limits)

    assert limits_set(etc) == {"account.per_second.invites": 50, "device.per_minute.invites": None,
                               "device.per_second.invites": 3}
    for difference in ("-1 lifts this limit", "missing keys come from the account", "603"):
        assert difference in done.stderr
    assert "opensesame" not in done.stderr + (etc.limits / "accounts/a1.toml").read_text()
    traffic = Traffic()
    traffic.send(STRANGER, "REGISTER")
    assert etc.blocks(traffic, "cause") == [("access_list",)]


def test_an_imported_device_is_admitted_and_limited_as_in_kazoo(tmp_path):
    etc = Etc(tmp_path)
    run("import", "kazoo", *shared("inputs/kazoo/*.json"), "--output", etc.limits)

    def blocks(user_agent, *users):
        traffic = Traffic()
        headers = {"User-Agent": user_agent}
        for user in users:
            traffic.send(("2001:db8:1::7", 5060), "INVITE", f"{user}@acme.example", headers=headers)
        datagrams = [each._replace(destination=("2001:db8::1", 5060)) for each in traffic.datagrams]
        replayed = etc.json("replay", pcap.write(tmp_path / "ipv6.pcap", datagrams))
        assert replayed["seen"]["invite"] == len(users)
        return [(block["limit"], block["device"]) for block in replayed["blocks"]]

    device = "user_Front@acme.example"
    assert blocks("Desk 1.0", "user_Front", "USER_FRONT") == []
    assert blocks("Yealink", "USER_FRONT") == [("access_lists.user_agent", device)]
    assert blocks("Desk 1.0", "user_Front", "USER_FRONT", "user_front") == [
        ("per_second.invites", device)]


def test_a_phone_that_registers_in_another_letter_case_is_its_device(tmp_path):
    etc = Etc(tmp_path)
    etc.write("accounts/acme.toml", """realms = ["acme.example"]
        devices.desk = {username = "Front", per_minute.invites = 30}""")
    traffic = Traffic()
    traffic.register(STRANGER, "FRONT@acme.example")
    for number in traffic.every(0.5, 40):
        traffic.call(STRANGER, device=["FRONT", "front"][number % 2] + "@acme.example")

    assert etc.blocks(traffic, "limit", "device") == [("per_minute.invites", "Front@acme.example")]
    suggested = etc.json("suggest", etc.limits.parent / "traffic.pcap")
    assert suggested["accounts"][0]["busy_devices"]["Front"]["per_minute.invites"] == 40


def test_the_examples_of_kazoos_manual_keep_every_figure(tmp_path):
    [manual] = shared("reference/001_*")
    examples = re.findall(r"(?ms)Example\n(\{.*?\})\n(?=Fetch)", manual.read_text())
    account, device = (json.loads(example)["data"] for example in examples)

    printed = run("import", "kazoo", "-", "--account", "acme", stdin="\n".join(examples)).stdout

    document = tomllib.loads(printed)
    assert list(document.pop("devices").values()) == [device]
    assert document == account


def test_a_fault_is_named_and_nothing_is_written(tmp_path):
    files = saved(tmp_path, account=ACCOUNT, limits={"per_second": {"invite": 3}})
    (tmp_path / "broken.json").write_text('{\n"realm": “acme.example”\n}')

    done = run("import", "kazoo", *files, tmp_path / "broken.json", "--output", tmp_path / "out",
               status=1)

    assert 'limits.json: per_second.invite: unknown key; did you mean "invites"' in done.stderr
    assert "broken.json:2: curly quotes" in done.stderr
    assert not (tmp_path / "out").exists()


def test_apicasts_complete_example_becomes_three_rules_that_work(tmp_path):
    [manual] = shared("reference/003_*")
    etc = Etc(tmp_path)

    done = run("import", "apicast", "-", "--output", etc.limits, stdin=fenced(manual, "json")[-1])

    common = {"scope": "account", "error_handling": "exit"}
    assert {path.stem: tomllib.loads(path.read_text()) for path in etc.limits.glob("rules/*")} == {
        "service_A": {"algorithm": "leaky_bucket", "rate": 20, "burst": 10, "key": "service_A",
                      **common},
        "service_B": {"algorithm": "connections", "conn": 20, "burst": 10, "delay": 0.5,
                      "key": "service_B", **common},
        "service_C": {"algorithm": "fixed_window", "count": 20, "window": "10s", "key": "service_C",
                      **common}}
    assert "cluster.redis_url" in done.stderr
    traffic = Traffic()
    for _ in traffic.every(0.1, 21):
        traffic.send(STRANGER, "OPTIONS")
    assert etc.blocks(traffic, "at", "limit") == [(2, "service_C")]


def test_each_limiter_of_apicasts_manual_can_be_imported_alone():
    [manual] = shared("reference/003_*")
    rules = [tomllib.loads(run("import", "apicast", "-", stdin=example).stdout)
             for example in fenced(manual, "json")[:3]]
    assert [(rule["algorithm"], rule["key"]) for rule in rules] == [
        ("fixed_window", "service_A"), ("connections", "service_A"),
        ("fixed_window", "{{ device }}")]


@pytest.mark.parametrize("limiter, first_refused", [
    ({"rate": 2, "burst": 0}, 2), ({"rate": 2, "burst": 1}, 3), ({"rate": 2, "burst": 2}, 4),
    ({"conn": 2, "burst": 8, "delay": 1}, 11), ({"count": 10, "window": 60}, 11)])
def test_an_imported_limiter_refuses_the_request_that_apicast_does(tmp_path, limiter,
                                                                   first_refused):
    etc, traffic = Etc(tmp_path), Traffic()
    key = {"name": "{{ remote_addr }}", "name_type": "liquid"}
    run("import", "apicast", "-", "--output", etc.limits, stdin=json.dumps({"key": key, **limiter}))
    for _ in range(12):
        traffic.send(STRANGER, "INVITE")
    assert etc.blocks(traffic, "key", "dropped") == [(STRANGER[0], 12 - first_refused)]


def test_kazoos_defaults_come_into_force_as_the_system_document(tmp_path):
    etc = Etc(tmp_path)
    (etc.limits / "system.toml").unlink()
    figures = {("device", "per_second"): (2, 5, 20), ("device", "per_minute"): (20, 100, 1000),
               ("account", "per_second"): (20, 50, 100),
               ("account", "per_minute"): (100, 200, 2000)}
    limits, expected = {"device": {}, "account": {}}, {}
    for (scope, window), row in figures.items():
        limits[scope][window] = dict(zip(("registrations", "invites", "total_packets"), row))
        expected |= {f"{scope}.{window}.{key}": n for key, n in limits[scope][window].items()}
    files = saved(tmp_path, frontier={"_id": "frontier", "default": {"rate_limits": limits}})

    done = run("import", "kazoo", *files, "--output", etc.limits)

    assert limits_set(etc) == expected
    assert "registrations" not in done.stderr  # the repeat after a challenge is free
