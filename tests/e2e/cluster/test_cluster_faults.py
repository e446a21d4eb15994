"""Three daemons, while Redis is killed, emptied, stopped, cut off and filled with nonsense."""

import json
import signal

import pytest

from rig import LONG_BLOCKS, Phone, wait_for
from rig.cluster import PASSWORD, PREFIX, Cluster

LIMITS = "[device.per_minute]\ninvites = 3"


def wait_until_alone(member):
    wait_for(lambda: member.cluster()["state"] == "disconnected", "the node to miss Redis")


def wait_for_blocked(members, *addresses):
    wait_for(lambda: all([block["address"] for block in member.blocks()] == list(addresses)
                         for member in members), f"every node to block just {addresses}")


@pytest.mark.threads
def test_nodes_enforce_alone_while_redis_is_dead_and_refill_it(network):
    cluster = Cluster(network, LIMITS, settings=LONG_BLOCKS)
    a, b, c = cluster.members
    a.command("block", "198.51.100.1")
    a.command("block", "198.51.100.2")
    a.ask("PUT", "/limits/calls", {"period": 3600, "limit": 2})
    check = ("POST", "/check", {"limit_id": "calls", "client_id": "x"})
    a.ask(*check)
    wait_for_blocked(cluster.members, "198.51.100.1", "198.51.100.2")
    c.kill()

    cluster.redis.kill()
    wait_until_alone(a)
    assert "sipsieve_cluster_connected 0\n" in a.ask("GET", "/metrics")
    assert any("Redis" in problem for problem in a.status()["problems"])
    assert [json.loads(a.ask(*check))["allowed"] for _ in range(2)] == [True, False]
    flooder = Phone(a.node, "198.51.100.7")
    flooder.send_until_dropped(a.sbc, "INVITE")
    b.command("unblock", "198.51.100.1")
    b.ask("PUT", "/limits/late", {"period": 60, "limit": 1})
    Phone(b.node, "203.0.113.7", device="1002@acme.example").register()
    b.wait_for_verified(1)

    # The node that missed the unblock is the first to tell the empty Redis what it holds.
    b.stop()
    cluster.start_redis()
    c.start()
    cluster.wait_until_whole(a, c)
    b.start()
    cluster.wait_until_whole()

    wait_for_blocked(cluster.members, "198.51.100.2", flooder.address)
    for member in cluster.members:
        assert [block["node"] for block in member.blocks()] == ["a", "a"]
        member.wait_for_verified(1)
        wait_for(lambda: "late" in member.ask("GET", "/limits"), "the document")
        member.wait_for_kernel("198.51.100.1", holds=False)
        assert Phone(member.node, "198.51.100.1").reaches(member.sbc, "OPTIONS")
        assert PASSWORD not in member.log + json.dumps(member.status())


def test_a_node_that_was_cut_off_catches_up_and_brings_nothing_back(network):
    cluster = Cluster(network, LIMITS, settings=LONG_BLOCKS)
    a, b, c = cluster.members
    flooder = Phone(c.node, "198.51.100.7")
    flooder.send_until_dropped(c.sbc, "INVITE")
    c.command("block", "198.51.100.1")
    c.command("block", "198.51.100.2")
    wait_for_blocked(cluster.members, "198.51.100.1", "198.51.100.2", flooder.address)

    c.cut_off()
    a.command("unblock", "198.51.100.0/24")
    b.command("block", "198.51.100.3")
    c.command("block", "198.51.100.2", "--reason", "again, after the unblock")
    wait_until_alone(c)
    cluster.wait_until_whole(a, b)
    assert not flooder.reaches(c.sbc, "INVITE")

    c.reconnect()
    cluster.wait_until_whole()
    wait_for_blocked(cluster.members, "198.51.100.2", "198.51.100.3")
    c.wait_for_kernel(flooder.address, holds=False)
    assert flooder.reaches(c.sbc, "INVITE")


def test_a_redis_that_hangs_or_is_flushed_does_no_harm(network):
    cluster = Cluster(network, LIMITS, settings=LONG_BLOCKS, documents={
        "rules/one.toml": "algorithm = 'connections'\nconn = 1\nkey = 'k'\n"
                          "when = [{left = '{{ method }}', op = '==', right = 'REFER'}]"})
    a, b, c = cluster.members
    call = {"limit_id": "one", "client_id": "x", "call_id": "first"}
    assert wait_for(lambda: a.check_in_redis(call), "a slot in Redis")["allowed"]

    cluster.redis.signal(signal.SIGSTOP)
    Phone(a.node, "198.51.100.7").send_until_dropped(a.sbc, "INVITE")
    wait_until_alone(a)
    assert json.loads(a.ask("POST", "/check", {**call, "release": True}))["allowed"]
    cluster.redis.signal(signal.SIGCONT)
    cluster.wait_until_whole()
    wait_for(lambda: (b.check_in_redis({**call, "call_id": "next"}) or {}).get("allowed"),
             "the release to reach Redis")
    wait_for_blocked(cluster.members, "198.51.100.7")

    c.stop()
    cluster.redis_cli("flushall")
    b.command("block", "198.51.100.8")
    wait_for(lambda: cluster.redis_cli("hlen", f"{PREFIX}kept:block") == "2", "the blocks in Redis")
    c.state_dir.rename(c.folder / "old-state")
    c.command("teardown")
    c.start()
    wait_for_blocked(cluster.members, "198.51.100.7", "198.51.100.8")


def test_what_redis_gives_is_checked_and_blocks_nobody_trusted(network):
    cluster = Cluster(network, LIMITS, settings='trusted = ["203.0.113.0/28"]')
    a, b, c = cluster.members
    seconds, microseconds = map(int, cluster.redis_cli("time").split())
    now = seconds * 1_000_000 + microseconds
    block = {"kind": "block", "drops": "all", "cause": "manual", "node": "x"}
    automatic = {**block, "cause": "alone", "lasts": 60_000_000}
    valid = [{**block, "address": "203.0.113.1"}, {**automatic, "address": "203.0.113.2"},
             {**block, "address": "203.0.113.0/24"}]
    bad = [{**automatic, "address": "0.0.0.0/0"}, {**block, "address": "nowhere"},
           {"kind": "document", "name": "../../escape.toml", "text": ""}, []]
    faulty = [{"kind": "document", "name": "system.toml", "text": "[device"}]
    cluster.redis_cli("xadd", f"{PREFIX}log", "*", "number", 1, "node", "x", "lines", "\n".join(
        f"{now} {json.dumps(change)}" for change in valid + bad + faulty))

    wait_for_blocked(cluster.members, "203.0.113.0/24")
    wait_for(lambda: a.cluster()["refused"] == len(bad), "the bad changes to be refused")
    a.wait_for_kernel("203.0.113.0")
    assert all(Phone(a.node, f"203.0.113.{host}").reaches(a.sbc, "INVITE") for host in (1, 2))
    wait_for(lambda: "system.toml" in " ".join(a.status()["problems"]), "the fault to show")
    assert (a.limits_dir / "system.toml").read_text() == LIMITS

    for key in ("head", "nodes", "log", "kept:block", "kept:ends", "count:system"):
        cluster.redis_cli("set", PREFIX + key, "nonsense")
    cluster.redis_cli("hset", f"{PREFIX}count:device:1001@acme.example", "x", "9" * 30, "y", "z")
    Phone(b.node, "198.51.100.7").send_until_dropped(b.sbc, "INVITE")
    wait_for_blocked(cluster.members, "198.51.100.7", "203.0.113.0/24")
    cluster.wait_until_whole()


def test_the_reason_why_redis_refuses_a_script_is_shown(network):
    cluster = Cluster(network, start=False)
    cluster.redis_cli("CONFIG", "SET", "maxmemory", "1")
    member = cluster.members[0]
    member.start()
    member.wait_for_log("OOM command not allowed")
