"""Three daemons on a Redis that real Sentinels fail over."""

import itertools
import json
import re
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from rig import LONG_BLOCKS, Daemon, Phone, wait_for
from rig.cluster import PASSWORD, PREFIX
from rig.sentinels import SENTINEL_PASSWORD, SentinelCluster
from writes import Writes, add_device, devices

LIMITS = "[device.per_minute]\ninvites = 3"
ACME = {"accounts/acme.toml": 'realms = ["acme.example"]\n'}


def blocked(member):
    return [block["address"] for block in member.blocks()]


def test_the_nodes_give_a_new_master_what_died_with_the_old_one(network):
    cluster = SentinelCluster(network, LIMITS, settings=LONG_BLOCKS, documents=ACME)
    a, b, c = cluster.members
    wait_for(lambda: a.status()["problems"] == [], "a cluster without problems")
    a.command("block", "198.51.100.1")
    wait_for(lambda: cluster.replica.run("redis-cli", "-n", 2, "hkeys", f"{PREFIX}kept:block")
             .stdout.strip(), "the block to reach the replica")

    # The replica hears of none of this.
    cluster.cut_master_off_from(cluster.replica)
    b.command("unblock", "198.51.100.1")
    b.command("block", "198.51.100.2")
    add_device(a, "before")
    Phone(b.node, "203.0.113.7", device="1002@acme.example").register()
    b.wait_for_verified(1)
    cluster.redis.kill()
    cluster.sentinels[0].kill()
    cluster.let_sentinels_notice()
    cluster.wait_until_whole()
    add_device(b, "after")

    # A node with no state of its own can have it only from the new master.
    c.stop()
    shutil.rmtree(c.state_dir)
    c.command("teardown")
    c.write(*next(iter(ACME.items())))
    c.start()
    cluster.wait_until_whole()
    flooder = Phone(a.node, "198.51.100.7")
    flooder.send_until_dropped(a.sbc, "INVITE")
    for member in cluster.members:
        wait_for(lambda: blocked(member) == ["198.51.100.2", flooder.address], "the same blocks")
        wait_for(lambda: devices(member) == {"before", "after"}, "the same document")
        member.wait_for_verified(1)

    master = f"{cluster.replica.address}:6379"
    state = a.cluster()["sentinel"]
    assert (state["master"], state["failovers"]) == (master, 1)
    # A Sentinel that is late counts as silent for a moment.
    wait_for(lambda: [sentinel["answers"] for sentinel in a.cluster()["sentinel"]["sentinels"]]
             == [False, True, True], "the two Sentinels to answer")
    assert f"Sentinel at {cluster.old_server.address}:26379" in " ".join(a.status()["problems"])
    wait_for(lambda: "sipsieve_cluster_sentinels_answering 2\n" in a.ask("GET", "/metrics"),
             "the two in the metrics")
    wait_for(lambda: f"master {master}; 2 of 3 Sentinels answer"
             in a.command("status", check=False).stdout, "the two in the status")
    shown = a.command("status", check=False).stdout
    for secret in (PASSWORD, SENTINEL_PASSWORD.split("@")[0]):
        assert secret not in a.log + shown + json.dumps(a.status())


def test_a_master_that_does_not_know_of_its_demotion_is_left(network):
    cluster = SentinelCluster(network, documents=ACME)
    a, b, c = cluster.members
    add_device(a, "before")

    # The nodes still reach it, and the first of their Sentinels still names it.
    cluster.cut_master_off_from(cluster.replica, *cluster.sentinel_hosts[1:])
    cluster.let_sentinels_notice()
    old = cluster.old_server
    assert old.address in cluster.tell(old, "get-master-addr-by-name")
    assert old.run("redis-cli", "role").stdout.startswith("master")
    wait_for(lambda: "user=sieve" not in old.run("redis-cli", "client", "list").stdout,
             "every connection to leave the old master")

    c.stop()
    c.start()
    cluster.wait_until_whole()
    assert c.cluster()["sentinel"]["failovers"] == 0
    add_device(a, "after")
    assert "after" in cluster.redis_cli("hvals", f"{PREFIX}kept:document")

    # Nor do they go back once only its Sentinel is left, or leave the master once none is.
    for sentinels, address in ((cluster.sentinels[1:], "198.51.100.1"),
                               (cluster.sentinels[:1], "198.51.100.2")):
        for sentinel in sentinels:
            sentinel.kill()
        left = sum(sentinel.running for sentinel in cluster.sentinels)
        wait_for(lambda: f"sentinels_answering {left}\n" in b.ask("GET", "/metrics"), "the loss")
        b.command("block", address)
        wait_for(lambda: address in blocked(c), "the block on another node")
        assert b.cluster()["sentinel"]["master"] == f"{cluster.replica.address}:6379"


@pytest.mark.threads
def test_no_acknowledged_write_is_lost_in_a_planned_failover(network):
    cluster = SentinelCluster(network, documents=ACME)
    writes, finished = Writes(cluster), threading.Event()

    def write(member):
        for number in itertools.count():
            writes.add(member, f"{member.name}{number}")
            if finished.wait(0.05):
                return

    with ThreadPoolExecutor(3) as pool:
        writers = pool.map(write, cluster.members)
        try:
            cluster.fail_over()
            for member in cluster.members:
                writes.add(member, f"last-{member.name}")
        finally:
            finished.set()
        list(writers)
    writes.wait_until_none_is_lost()
    assert writes.redis_was_late() or not any(
        re.search("warning: .* which is kept as", member.log) for member in cluster.members)


def test_each_mistake_in_the_url_is_named(network):
    cluster = SentinelCluster(network, start=False)
    url, node = cluster.url, cluster.members[0].node

    def expect_problem(wrong_url, words):
        daemon = Daemon(node, "", settings=f'cluster.redis_url = "{wrong_url}"')
        wait_for(lambda: words in " ".join(daemon.status()["problems"]), words)
        assert "hunter2" not in daemon.log + json.dumps(daemon.status())
        daemon.stop()

    expect_problem(url.split("?")[0], "add sentinel_password")
    expect_problem(url + "hunter2", "WRONGPASS")
    expect_problem(url.replace(PASSWORD, "hunter2"), f"{cluster.server.address}:6379: WRONGPASS")
    expect_problem(url.replace("/edge/", "/other/"), "No such master")
    expect_problem(f"redis+sentinel://{cluster.server.address}:6379/edge", "not a Sentinel")
    cluster.redis_cli("replicaof", cluster.replica.address, 6379)
    expect_problem(url, "has become a replica")
