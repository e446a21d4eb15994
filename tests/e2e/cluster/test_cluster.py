"""Three daemons that act as one, while Redis works."""

import json
import re
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from rig import FORGED, ROOT, Daemon, Phone, flood, messages, redis, wait_for
from rig.cluster import PASSWORD, PREFIX, Cluster

ACME = {"accounts/acme.toml": 'realms = ["acme.example"]\n'}
RULES = {f"rules/{name}.toml": f"{text}\nkey = 'k'\nscope = 'global'" for name, text in {
    "window": "algorithm = 'fixed_window'\ncount = 30\nwindow = '8760h'",
    "leaky": "algorithm = 'leaky_bucket'\nrate = 0.001\nburst = 29",
    "calls": "algorithm = 'connections'\nconn = 20\nburst = 10\ndelay = '1s'"}.items()}


def send_and_share(cluster, phone, member, message):
    """Sends one message, and returns once every node has been to Redis for its count."""
    before = member.cluster()["keys_sent"]
    assert phone.reaches(member.sbc, message)
    wait_for(lambda: member.cluster()["keys_sent"] > before, "the count to be stated", every=0.01)
    wait_for(lambda: not cluster.redis_cli("keys", f"{PREFIX}inbox:*"), "the count to be read")


def counted(member, device):
    """The INVITEs of the last minute, this node's and those it has heard of."""
    return sum(row["count"] for usage in member.json("explain", device)["counters"]
               if usage["scope"] == "device"
               for row in usage["counters"] if row["limit"] == "per_minute.invites")


def kernel_gate_rate(member):
    """The REGISTERs a second that the kernel holds this node to; None with the whole gate."""
    found = re.search(r"chain share_of_registrations \{[^}]*? over (\d+)/second", member.table())
    return found and int(found[1])


def wait_for_gate_shares(members, shares, limit):
    """The kernel's rate is a whole number, and is not rewritten for a change of up to 5 %."""
    wait_for(lambda: [member.cluster()["gate_share"] for member in members]
             == pytest.approx(shares, abs=0.01), f"shares of {shares}")
    for member, share in zip(members, shares):
        rate = pytest.approx(share * limit, abs=0.06 * share * limit + 0.5)
        wait_for(lambda: kernel_gate_rate(member) == rate, f"a gate of {rate} on {member.name}")


def test_a_sender_over_three_nodes_gets_one_limit_though_their_clocks_differ(network):
    cluster = Cluster(network, "[device.per_minute]\ninvites = 6", start=False)
    a, b, c = cluster.members
    a.start()
    b.start_with_clocks_off(7)
    c.start_with_clocks_off(-5)
    cluster.wait_until_whole()
    sender = Phone(a.node, "198.51.100.7", 5070)

    for member in (a, b, c, a, b, c):
        send_and_share(cluster, sender, member, "INVITE")
    assert [member.blocks() for member in cluster.members] == [[], [], []]
    wait_for(lambda: counted(b, sender.device) == 6, "the node to have heard of all six")
    began = time.monotonic()
    sender.send("INVITE", to=b.node)

    for member in cluster.members:
        block = member.wait_for_block(port=5070, scope="device", node="b")
        assert 59 - (time.monotonic() - began) <= block["seconds_left"] <= 60
        sender.send_until_dropped(member.sbc, "INVITE")

    c.command("unblock", sender.address)
    for member in cluster.members:
        wait_for(lambda: not member.blocks(), "the block to be lifted")
        member.wait_for_kernel(sender.address, holds=False)
    assert all(sender.reaches(member.sbc, "INVITE") for member in cluster.members)

    keys = cluster.redis_cli("keys", "*").splitlines()
    assert f"{PREFIX}count:device:1001@acme.example" in keys
    assert all(key.startswith(PREFIX) and cluster.redis_cli("ttl", key) != "-1" for key in keys)


def test_a_phone_stays_verified_and_a_document_reaches_every_node(network):
    cluster = Cluster(network, "[source.per_minute]\ntotal_packets = 5", documents=ACME)
    a, b, c = cluster.members
    phone = Phone(a.node, "203.0.113.7", 5060)
    phone.register()
    b.wait_for_verified(1)
    for port in range(6000, 6020):
        Phone(b.node, phone.address, port, "1002@acme.example").send("OPTIONS")
    b.wait_for_block(address=phone.address, port=None)
    Phone(b.node, phone.address, 6020, "1002@acme.example").send_until_dropped(b.sbc, "OPTIONS")
    assert phone.reaches(b.sbc, "INVITE")
    phone.register(expires=0)
    c.wait_for_verified(0)

    a.ask("POST", "/v2/accounts/acme/rate_limits",
          {"data": {"account": {"per_minute": {"invites": 77}}}})
    for member in (b, c):
        wait_for(lambda: any(row["allowed"] == 77
                             for row in member.json("limits", "1@acme.example")["limits"]),
                 "the limit")

    def differing():
        return [node["node"] for node in a.cluster()["nodes"] if node["documents_differ"]]
    wait_for(lambda: not differing(), "the digests to agree")
    c.write("accounts/own.toml", 'realms = ["own.example"]')
    wait_for(lambda: differing() == ["c"], "the difference to show")
    assert "with other documents" in a.command("status").stdout
    assert "sipsieve_cluster_documents_differ 1\n" in a.ask("GET", "/metrics")
    a.node.run("promtool", "check", "metrics", stdin=a.ask("GET", "/metrics"))
    assert (re.findall(r"^# TYPE sipsieve_(cluster_\w+)", a.ask("GET", "/metrics"), re.M)
            == re.findall(r"^\| `(cluster_\w+)`", (ROOT / "docs/cluster.md").read_text(), re.M))


@pytest.mark.threads
def test_check_is_exact_across_nodes(network):
    cluster = Cluster(network, documents=RULES)
    a, b, c = cluster.members

    def check(member, limit_id, client_id, **more):
        return json.loads(member.ask("POST", "/check",
                                     {"limit_id": limit_id, "client_id": client_id, **more}))

    def with_redis(questions):
        """On a busy machine Redis may be late, and then a node rightly answers alone."""
        def attempt():
            cluster.wait_until_whole()
            before = [member.cluster()["checks_alone"] for member in cluster.members]
            answers = questions(f"client-{time.monotonic()}")
            return before == [m.cluster()["checks_alone"] for m in cluster.members] and answers
        return wait_for(attempt, "Redis to answer every check")

    def put_limit():
        a.ask("PUT", "/limits/named", {"period": 86400, "limit": 30})
        wait_for(lambda: all("named" in m.ask("GET", "/limits") for m in (b, c)), "the limit")

    put_limit()
    for limit_id in ("named", "window", "leaky", "calls"):
        with ThreadPoolExecutor(6) as pool:
            answers = with_redis(lambda client: list(pool.map(
                lambda member: check(member, limit_id, client), cluster.members * 15)))
        allowed = sorted((answer for answer in answers if answer["allowed"]),
                         key=lambda answer: -answer["remaining"])
        assert [answer["remaining"] for answer in allowed] == list(range(29, -1, -1)), limit_id
    assert [answer["delay"] for answer in allowed] == [0] * 20 + [1] * 10

    assert with_redis(lambda client: [
        check(member, "calls", client, **more)["remaining"] for member, more in (
            (a, {"call_id": "x"}), (b, {"call_id": "x"}), (c, {}),
            (b, {"call_id": "x", "release": True}), (c, {"call_id": "x", "release": True}),
            (a, {"release": True}))]) == [29, 29, 28, 29, 29, 30]

    def spend_around_a_delete(client):
        first = check(b, "named", client)
        c.ask("DELETE", "/limits/named")
        wait_for(lambda: all("named" not in m.ask("GET", "/limits") for m in (a, b)), "the delete")
        put_limit()
        return [first["remaining"], check(b, "named", client)["remaining"]]
    assert with_redis(spend_around_a_delete) == [29, 29]


def test_the_gate_goes_to_the_flooded_node_and_a_dead_one_gives_up_its_part(network):
    cluster = Cluster(network, "[system.per_second]\nregistrations = 60")
    a, b, c = cluster.members
    wait_for_gate_shares(cluster.members, [1 / 3] * 3, 60)
    for host in range(15):
        Phone(b.node, f"203.0.113.{host}", device=f"{host}@acme.example").send("REGISTER")
    assert b.sbc.count() == 15

    flooder = flood(a.node, messages.request("REGISTER", "u########@acme.example"), FORGED,
                    rate=300)
    wait_for_gate_shares(cluster.members, [0.9, 0.05, 0.05], 60)

    c.kill()
    b.stop()
    wait_for(lambda: "share_of" not in a.table(), "the whole gate")
    flooder.stop()


def test_calls_are_counted_across_nodes_and_those_of_a_dead_node_lapse(network):
    cluster = Cluster(network, documents={
        "rules/calls.toml": "algorithm = 'connections'\nconn = 1\nkey = 'k'\nscope = 'global'\n"
                            "when = [{left = '{{method}}', op = '==', right = 'INVITE'}]"})
    a, b, c = cluster.members
    talker = Phone(a.node, "203.0.113.7")
    send_and_share(cluster, talker, a, "INVITE")
    waiter = Phone(b.node, "203.0.113.8", device="1002@acme.example")
    waiter.send_until_dropped(b.sbc, "INVITE")
    c.wait_for_block(address=waiter.address, limit="calls", node="b")
    for call in b.sbc.arrivals("INVITE"):
        waiter.send(waiter.request("BYE", call_id=messages.header(call.message, "Call-ID"),
                                   to_tag="sbc", cseq=2))

    def slot_given(member):
        """None if Redis was late. With its call id, a node that asks again takes no second slot."""
        answer = member.check_in_redis(
            {"limit_id": "calls", "client_id": "x", "call_id": member.name})
        return answer and answer["allowed"]
    wait_for(lambda: slot_given(a), "a slot")
    wait_for(lambda: slot_given(b) is False, "the slot to be held")

    a.kill()
    wait_for(lambda: slot_given(c), "the slot to lapse", every=0.25)
    wait_for(lambda: not c.blocks(address=waiter.address), "room for a call", every=0.25)
    b.wait_for_kernel(waiter.address, holds=False)
    assert waiter.reaches(b.sbc, "INVITE")


def test_redis_on_a_unix_socket_and_a_wrong_password(node):
    path = node.folder / "redis.sock"
    redis(node, "--unixsocket", path, "--requirepass", PASSWORD)
    daemon = Daemon(node, settings=f'cluster.redis_url = "unix://{path}?password=not-{PASSWORD}"')
    daemon.wait_for_log("WRONGPASS")
    assert PASSWORD not in daemon.log + json.dumps(daemon.status())

    daemon.stop()
    daemon.write_settings(f'cluster.redis_url = "unix://{path}?password={PASSWORD}"')
    daemon.start()
    wait_for(lambda: daemon.status()["cluster"]["state"] == "connected", "the node to join")
