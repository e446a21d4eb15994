"""Writes through the APIs of three daemons, and edits by hand beside them."""

import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from rig import wait_for
from rig.cluster import PREFIX, Cluster
from writes import Writes, add_device, copies, devices

NAME = "accounts/acme.toml"
ACME = {NAME: 'realms = ["acme.example"]\n'}
TURN = f"{PREFIX}turn:{NAME}"


def wait_for_devices(members, expected):
    wait_for(lambda: all(devices(member) == set(expected) for member in members),
             f"every node to have just {expected}")


def make_new(member):
    member.stop()
    shutil.rmtree(member.state_dir / "cluster")


# libfaketime cannot be loaded beside TSan.
@pytest.mark.parametrize("clocks_differ", [pytest.param(False, marks=pytest.mark.threads), True])
def test_no_acknowledged_write_is_lost(network, clocks_differ):
    cluster = Cluster(network, start=not clocks_differ)
    a, b, c = cluster.members
    if clocks_differ:
        a.start()
        b.start_with_clocks_off(7)
        c.start_with_clocks_off(-5)
        cluster.wait_until_whole()

    a.ask("PUT", "/v2/accounts/acme", {"data": {"realm": "acme.example"}})
    writes = Writes(cluster)
    for i in range(1, 16):
        writes.add(cluster.members[i % 3], f"turn{i}")
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(writes.add, cluster.members * 10, [f"once{i}" for i in range(30)]))

    writes.wait_until_none_is_lost()
    if not writes.redis_was_late():
        assert [copies(member) for member in cluster.members] == [[], [], []]
        assert not cluster.redis_cli("keys", f"{PREFIX}turn:*")


def test_a_write_waits_its_turn_for_a_bounded_time_and_a_dead_writer_lapses(network):
    cluster = Cluster(network, documents=ACME)
    a = cluster.members[0]
    now_ms = int(cluster.redis_cli("time").split()[0]) * 1000
    cluster.redis_cli("hset", TURN, "other", f"1 {now_ms + 5000}")
    with pytest.raises(RuntimeError, match="got 503.*another node is writing"):
        add_device(a, "refused")
    assert int(cluster.redis_cli("pttl", TURN)) > 0
    a.ask("PUT", "/limits/elsewhere", {"period": 60, "limit": 1})

    cluster.redis_cli("hset", TURN, "other", f"1 {now_ms - 10_000}", "nonsense", "x")
    add_device(a, "taken")
    wait_for_devices(cluster.members, ["taken"])


def test_a_write_does_not_undo_one_that_is_not_in_force_here(network):
    cluster = Cluster(network, documents=ACME)
    a, b, c = cluster.members
    b.write("accounts/own.toml", 'realms = ["own.example"]')
    b.command("reload")
    a.ask("PATCH", "/v2/accounts/acme", {"data": {"realms": ["own.example"]}})
    with pytest.raises(RuntimeError, match="got 409.*would undo"):
        add_device(b, "desk")

    b.ask("DELETE", "/v2/accounts/own")
    add_device(b, "desk")
    wait_for_devices(cluster.members, ["desk"])
    assert "own.example" in c.ask("GET", "/v2/accounts/acme")


def test_a_write_that_loses_to_one_made_apart_is_kept_with_a_warning(network):
    cluster = Cluster(network, documents=ACME)
    a, b, c = cluster.members
    add_device(a, "before")
    wait_for_devices(cluster.members, ["before"])

    c.cut_off()
    add_device(c, "apart")
    add_device(a, "later")
    c.reconnect()
    wait_for_devices(cluster.members, ["before", "later"])
    c.wait_for_log(f"another node's {NAME} replaces the version here")
    assert "devices.apart" in copies(c)[0]

    cluster.redis.kill()
    add_device(b, "alone")
    cluster.start_redis()
    wait_for_devices(cluster.members, ["before", "later", "alone"])
    assert copies(a) == []


def test_a_new_node_keeps_a_newer_hand_edit_and_catches_up_otherwise(network):
    cluster = Cluster(network, documents=ACME)
    a, b, c = cluster.members
    add_device(a, "first")
    stale = (a.limits_dir / NAME).read_text()
    add_device(a, "second")
    wait_for_devices(cluster.members, ["first", "second"])

    for text in (ACME[NAME], stale, None):
        make_new(c)
        (c.limits_dir / NAME).unlink()
        if text:
            c.write(NAME, text)
        c.start_with_clocks_off(-5)
        wait_for(lambda: "acme" in c.ask("GET", "/v2/accounts"), "the account")
        wait_for_devices([c], ["first", "second"])

    make_new(c)
    for member in cluster.members:
        member.write(NAME, ACME[NAME] + "[devices.by-hand]\n")
    # As if copied from a machine whose clock is behind.
    os.utime(c.limits_dir / NAME, (time.time() - 9,) * 2)
    c.start()
    c.wait_for_log("was edited here after another node's write")
    wait_for_devices(cluster.members, ["by-hand"])
    add_device(c, "third")
    wait_for_devices(cluster.members, ["by-hand", "third"])


def test_a_node_whose_clock_was_set_back_does_not_restate_an_old_write_over_a_new_one(network):
    cluster = Cluster(network, documents=ACME, start=False)
    a, b, c = cluster.members
    a.start()
    c.start_with_clocks_off(7)
    cluster.wait_until_whole(a, c)
    add_device(c, "old")
    c.stop()
    add_device(a, "new")
    a.stop()

    c.start()
    cluster.wait_until_whole(c)
    b.start()
    wait_for_devices([b, c], ["old", "new"])
