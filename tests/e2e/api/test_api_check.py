"""SONATA's named limits and Dataverse's tiers over HTTP."""

import pytest

from api_support import Api, code_in_docs
from counts import settled
from rig import Phone, kamailio

DEFAULTS = "/api/admin/settings/:RateLimitingDefaultCapacityTiers"
BY_ACTION = "/api/admin/settings/:RateLimitingCapacityByTierAndAction"
STATS = "/api/admin/rateLimitStats"


@pytest.mark.threads
def test_a_named_limit_from_put_to_delete(node):
    api = Api(node, settings="")
    ask = api.client()
    limit = {"period": 86400, "limit": 150, "description": 'A "day"\nof calls'}

    def check():
        return ask("POST", "/check", {"limit_id": "calls", "client_id": "user_a"})

    assert check().status == 400
    for bad in ({"period": 60}, {"period": 0, "limit": 1}, {"period": 1, "limit": 1.5}, []):
        assert ask("PUT", "/limits/calls", bad).status == 400
    assert ask("PUT", "/limits/calls", limit).status == 204
    assert ask("GET", "/limits").json == [{"id": "calls", **limit}]

    # More than a bucket of API tokens would pay for.
    assert [check().json for _ in range(151)] == [
        *({"allowed": True, "remaining": left} for left in range(149, -1, -1)),
        {"allowed": False, "remaining": 0}]

    assert [ask("DELETE", "/limits/calls").status for _ in range(2)] == [204, 404]
    assert ask("PUT", "/limits/calls", limit).status == 204
    assert check().json == {"allowed": True, "remaining": 149}


def test_kamailio_refuses_a_call_on_the_word_of_check(node):
    api = Api(node, settings="")
    api.curl("PUT", "/limits/calls", {"period": 3600, "limit": 2})
    [lines] = code_in_docs("api.md", "kamailio")
    # The manual's lines let a call through after a second, which a loaded machine may take.
    lines = lines.replace('"connection_timeout", 1)', '"connection_timeout", 30)')
    kamailio(node, """#!KAMAILIO
children = 1
listen = udp:192.0.2.1:5060
loadmodule "pv.so"
loadmodule "sl.so"
""" + lines.replace("TOKEN", api.new_token("sbc", "reader")) + """
request_route {
    route(SIPSIEVE);
    sl_send_reply("200", "OK");
}
""")
    phone = Phone(node, "198.51.100.7")
    odd_name = Phone(node, "198.51.100.8", device="a%22b'c@acme.example")

    assert [phone.ask("INVITE") for _ in range(3)] == [200, 200, 503]
    assert [odd_name.ask("INVITE") for _ in range(3)] == [200, 200, 503]
    assert phone.ask(phone.request("INVITE", to_tag="in-a-call")) == 200

    api.daemon.stop()
    assert phone.ask("INVITE") == 200


def test_tier_settings_apply_at_once_and_show_in_the_statistics(node, sbc):
    api = Api(node)
    assert api.curl("GET", DEFAULTS).status == 404
    assert api.curl("PUT", DEFAULTS, "ten").json["status"] == "ERROR"
    assert api.curl("PUT", DEFAULTS, "5,6").status == 200
    assert api.curl("PUT", BY_ACTION,
                    [{"tier": 0, "limitPerHour": 2, "actions": ["INVITE"]}]).status == 200
    assert api.curl("GET", DEFAULTS).json == {"status": "OK", "data": {"message": "5,6"}}

    stranger = Phone(node, "198.51.100.7")
    stranger.send_until_dropped(sbc, "INVITE")
    phone = Phone(node, "203.0.113.7", device="=1+1%2C@acme.example")
    phone.register()
    api.daemon.wait_for_verified(1)
    phone.send("OPTIONS")
    stranger.send("OPTIONS")
    settled(api.daemon, node)

    stats = api.curl("GET", STATS + "?deltaMinutesFilter=10")
    assert stats.headers["content-type"] == "text/csv"
    lines = stats.text.splitlines()
    assert lines[:2] == ["#<username>:<command>, <available tokens>", "198.51.100.7:INVITE, 0"]
    second = lines.index(
        "#<username>:<command>, <timestamp>, <delta minutes> ## deltaMinutesFilter=10")
    assert lines[second - 1] == "%3D1+1%2C@acme.example:OPTIONS, 5"  # one more in 10 minutes
    assert len(lines) == 2 * second
    assert api.curl("GET", STATS + "?deltaMinutesFilter=soon").status == 400

    assert [api.curl("DELETE", path).status for path in (DEFAULTS, BY_ACTION)] == [200, 200]
    assert Phone(node, "198.51.100.9").reaches(sbc, "INVITE")
    assert api.curl("GET", BY_ACTION).status == 404
