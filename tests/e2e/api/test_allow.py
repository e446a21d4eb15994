"""`sipsieve allow`, on one node and in a cluster."""

import json

import pytest

from api_support import Api
from rig import Daemon, Phone, wait_for
from rig.cluster import Cluster

TWO_A_MINUTE = "[device.per_minute]\ninvites = 2"

pytestmark = pytest.mark.threads


def allowed(daemon):
    return [each["address"] for each in daemon.json("allow")["allowed"]]


def wait_for_trust(daemon, address, trusted=True):
    wait_for(lambda: daemon.json("explain", address)["trusted"] == trusted,
             f"trust in {address} to be {trusted}")


def test_an_allowed_customer_gets_through_until_it_is_removed(node, sbc):
    daemon = Daemon(node, TWO_A_MINUTE, settings='block.durations = ["1h"]')
    customer = Phone(node, "198.51.100.7")
    customer.send_until_dropped(sbc, "INVITE")
    daemon.command("block", "198.51.100.0/24")

    answer = daemon.json("allow", customer.address, "--for", "2h", "--reason", "ticket 7")

    assert answer.items() >= {"lifted": 1, "seconds": 7200, "warning": None}.items()
    assert all(customer.reaches(sbc, "INVITE") for _ in range(10))
    assert not Phone(node, "198.51.100.8").reaches(sbc, "INVITE")
    daemon.kill()
    daemon.start()
    assert customer.reaches(sbc, "INVITE")
    assert "ticket 7" in daemon.command("allow").stdout
    assert "asked: ticket 7." in daemon.command("explain", customer.address).stdout
    assert daemon.json("explain", "198.51.100.8")["allowance"] is None

    assert daemon.json("allow", "--remove", customer.address)["removed"] == 1
    assert not customer.reaches(sbc, "INVITE")
    daemon.stop()
    daemon.start()
    assert allowed(daemon) == []


def test_an_allowance_runs_out_and_both_ends_are_events(node, sbc):
    daemon = Daemon(node, TWO_A_MINUTE)
    daemon.command("block", "203.0.113.9")

    daemon.command("allow", "2001:db8:1::/48", "--for", "1s")

    Phone(node, "2001:db8:1::7").send_until_dropped(sbc, "INVITE")

    def events():
        lines = daemon.command("events", "--json", "--address", "2001:db8:1::7", "--since",
                               "yesterday", "--type", "allow,disallow").stdout.splitlines()
        return [(event["event"], event.get("why")) for event in map(json.loads, lines)]

    wait_for(lambda: events() == [("allow", None), ("disallow", "expired")], "both events")
    assert "203.0.113.9" in daemon.command("events", "--cause", "manual").stdout
    assert daemon.command("events", "--until", "2020-01-31").stdout == "No events.\n"


def test_only_an_admin_of_the_whole_node_allows_and_slips_are_refused(node):
    api = Api(node)
    body = {"data": {"address": "198.51.100.7"}}
    for token in (api.new_token("r", "reader"), api.new_token("t", "admin", "--account", "acme")):
        assert api.curl("PUT", "/v2/allowed", body, token=token).status == 403
    for slip in ({"address": "23.0.113.5/2"}, {"address": "::/0"}, {"address": "198.51.100.7:5060"},
                 {}, {**body["data"], "seconds": 0}, {**body["data"], "for": "1h"}):
        assert api.curl("PUT", "/v2/allowed", {"data": slip}).status == 400
    assert allowed(api.daemon) == []

    assert api.curl("PUT", "/v2/allowed", body).data.items() >= {
        "seconds": 3600, "by": "root"}.items()


def test_allowances_reach_the_cluster_and_nodes_that_were_away(network):
    cluster = Cluster(network, TWO_A_MINUTE, settings='block.durations = ["1h"]')
    a, b, c = cluster.members
    customer = Phone(b.node, "198.51.100.7")
    customer.send_until_dropped(b.sbc, "INVITE")
    a.wait_for_block(address=customer.address)

    a.command("allow", customer.address)
    wait_for_trust(b, customer.address)
    wait_for(lambda: customer.reaches(b.sbc, "INVITE"), "the block to be lifted")
    wait_for_trust(c, customer.address)

    c.stop()
    b.command("allow", "--remove", customer.address)
    b.command("allow", "203.0.113.0/24")
    wait_for_trust(a, customer.address, False)
    cluster.redis.kill()
    cluster.start_redis()
    c.start()

    for member in cluster.members:
        wait_for(lambda: allowed(member) == ["203.0.113.0/24"], f"{member.name} to agree")
        assert member.cluster()["refused"] == 0
