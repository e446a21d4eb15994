"""The main job: a flood stops in the kernel, and nothing else does."""

import signal

import pytest

from counts import settled
from rig import LONG_BLOCKS, Daemon, Phone, Sbc, sipp, wait_for

FOUR_A_MINUTE = "[device.per_minute]\nregistrations = 4"

pytestmark = [pytest.mark.threads, pytest.mark.xdp]
both_families = pytest.mark.parametrize("address", ["198.51.100.7", "2001:db8:1:2::7"])


@both_families
def test_a_flooder_loses_its_registers_and_nothing_else(node, sbc, address):
    daemon = Daemon(node, FOUR_A_MINUTE)
    other_service = Sbc(node, port=5080)
    flooder = Phone(node, address, 5070)

    flooder.send_until_dropped(sbc, "REGISTER")

    assert sbc.count("REGISTER") >= 5
    assert flooder.reaches(sbc, "BYE")
    flooder.sbc_port = other_service.port
    assert flooder.reaches(other_service, "REGISTER")
    assert daemon.wait_for_block().items() >= {
        "address": address, "port": 5070, "transport": "udp", "drops": "register",
        "cause": "alone", "scope": "device", "key": "1001@acme.example",
        "limit": "per_minute.registrations", "allowed": 4}.items()


@both_families
def test_the_shipped_limits_cut_a_sipp_flood_while_calls_complete(node, address):
    daemon = Daemon(node, settings=LONG_BLOCKS)
    sipp.sbc(node, ipv6=":" in address)
    phone = sipp.Phone(node, address, 5062, "1002@acme.example")
    phone.register()

    sipp.Phone(node, address, 5070).flood(30_000, rate=500)
    daemon.wait_for_block(port=5070, drops="register")

    assert phone.call(4, rate=20, retransmit=False).wait() == sipp.Outcome(completed=4, failed=0)
    wait_for(lambda: daemon.wait_for_block(port=5070)["dropped"] > 100, "drops to be counted")
    assert not daemon.blocks(port=5062)


@both_families
def test_unblock_lets_a_flooder_in_again(node, sbc, address):
    daemon = Daemon(node, FOUR_A_MINUTE)
    flooder = Phone(node, address, 5070)
    flooder.send_until_dropped(sbc, "REGISTER")

    settled(daemon, node)  # what still waits in the ring would count after the unblock
    daemon.command("unblock", address)

    assert daemon.blocks() == []
    assert [flooder.reaches(sbc, "REGISTER") for _ in range(4)] == [True] * 4


@both_families
def test_a_block_runs_out(node, sbc, address):
    daemon = Daemon(node, "[device.per_second]\nregistrations = 4",
                    settings='[block]\ndurations = ["2s"]')
    flooder = Phone(node, address, 5070)
    flooder.send("REGISTER", times=5)
    flooder.send_until_dropped(sbc, "REGISTER")

    wait_for(lambda: flooder.reaches(sbc, "REGISTER"), "the block to end", every=0.3)

    wait_for(lambda: daemon.blocks() == [], "the block to leave the list")


def test_blocked_gives_the_kernels_count_of_drops(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE)
    flooder = Phone(node, "198.51.100.7", 5070)
    flooder.send_until_dropped(sbc, "REGISTER")

    flooder.send("REGISTER", times=9)

    wait_for(lambda: daemon.blocks(dropped=10), "ten drops to be counted")


@pytest.mark.parametrize("counter, method, drops, passes", [
    ("invites", "INVITE", "invite", {"REGISTER", "BYE"}),
    ("total_packets", "OPTIONS", "all", set()),
])
def test_the_broken_limit_decides_what_is_dropped(node, sbc, counter, method, drops, passes):
    daemon = Daemon(node, f"[device.per_minute]\n{counter} = 4")
    flooder = Phone(node, "198.51.100.7", 5070)

    flooder.send_until_dropped(sbc, method)

    assert {m for m in ["REGISTER", "INVITE", "BYE"] if flooder.reaches(sbc, m)} == passes
    assert daemon.wait_for_block()["drops"] == drops


def test_observe_mode_reports_and_drops_nothing(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE, start=False)
    daemon.start("--observe")
    flooder = Phone(node, "198.51.100.7", 5070)

    flooder.send("REGISTER", times=10)
    daemon.wait_for_block(address=flooder.address)
    flooder.send("REGISTER", times=10)

    assert sbc.count("REGISTER") == 20


def test_a_reload_keeps_blocks_and_counters(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE)
    flooder = Phone(node, "198.51.100.7", 5070)
    flooder.send_until_dropped(sbc, "REGISTER")
    second = Phone(node, "198.51.100.8", 5070, "1002@acme.example")
    second.send("REGISTER", times=4)

    daemon.write("system.toml", "[device.per_minute]\nregistrations = 6")
    daemon.process.signal(signal.SIGHUP)
    wait_for(lambda: daemon.status()["config"]["reloads"], "the reload")
    second.send("REGISTER", times=3)

    assert daemon.wait_for_block(address=second.address)["allowed"] == 6
    assert not flooder.reaches(sbc, "REGISTER")


def test_an_invalid_edit_leaves_the_old_limits_in_force(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE)
    daemon.write("system.toml", "[device.per_minute]\nregistration = 1000")

    refused = daemon.command("reload", check=False)
    Phone(node, "198.51.100.7", 5070).send_until_dropped(sbc, "REGISTER")

    assert refused.returncode == 2
    assert "system.toml:2" in refused.stderr
    assert daemon.wait_for_block()["allowed"] == 4
