"""What outlives the daemon: blocks, offences and registrations, but not the gate."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from unittest.mock import ANY

import pytest

from rig import FORGED, LONG_BLOCKS, SIPSIEVE, Daemon, Phone, flood, messages, wait_for

FOUR_A_MINUTE = "[device.per_minute]\nregistrations = 4"


def blocked_flooder(node, sbc, address="198.51.100.7", device=messages.DEVICE):
    flooder = Phone(node, address, 5070, device)
    flooder.send_until_dropped(sbc, "REGISTER")
    return flooder


def wait_until_saved(daemon, **rows):
    """Until the file on disk has that many rows in each table."""
    with closing(sqlite3.connect(f"file:{daemon.state_dir}/state.db?mode=ro", uri=True)) as file:
        wait_for(lambda: all(file.execute(f"SELECT count(*) FROM {table}").fetchone() == (count,)
                             for table, count in rows.items()), f"{rows} on disk")


def after_mounting(*words):
    """A prefix for a command, which then runs in a mount namespace of its own."""
    script = f'mount {" ".join(map(str, words))} && exec "$@"'
    return ("unshare", "--mount", "sh", "-c", script, "-")


def reboot(daemon):
    """A power cut, and a kernel with no table and another boot id."""
    daemon.kill()
    daemon.host.nft("flush ruleset")
    boot_id = daemon.host.new_file("boot_id", "another-boot\n")
    daemon.start(under=after_mounting("--bind", boot_id, "/proc/sys/kernel/random/boot_id"))


def restart(daemon):
    daemon.stop()
    daemon.start()


def crash(daemon):
    daemon.kill()
    daemon.start()


def by_address(blocks):
    return {block["address"]: block for block in blocks}


@pytest.mark.parametrize("interruption", [pytest.param(restart, marks=pytest.mark.threads),
                                          crash, reboot])
def test_blocks_and_registrations_come_back_with_their_reasons_and_time(node, sbc, interruption):
    daemon = Daemon(node, FOUR_A_MINUTE, settings=LONG_BLOCKS)
    Phone(node, "203.0.113.7", 5062, "1002@acme.example").register()
    flooders = [blocked_flooder(node, sbc), blocked_flooder(node, sbc, "2001:db8:1:2::7")]
    daemon.command("block", "203.0.113.128/25", "--for", "1h", "--reason", "toll fraud")
    wait_until_saved(daemon, blocks=3, registrations=1)
    before = by_address(daemon.blocks())

    interruption(daemon)

    for sender in (*flooders, Phone(node, "203.0.113.200")):
        assert not sender.reaches(sbc, "REGISTER")
    after = by_address(daemon.blocks())
    assert after.keys() == before.keys()
    for address, block in before.items():
        times = {name: pytest.approx(block[name], abs=0.5) for name in ("since", "expires")}
        assert after[address] == {**block, **times, "seconds_left": ANY, "dropped": ANY}
    assert daemon.status()["verified"] == 1
    daemon.wait_for_verified_in_kernel("203.0.113.7", 5062)


def test_a_second_offence_climbs_after_a_reboot(node, sbc):
    daemon = Daemon(node, "[device.per_second]\nregistrations = 4",
                    settings='[block]\ndurations = ["1s", "1h"]')
    flooder = Phone(node, "198.51.100.7", 5070)
    flooder.send(flooder.request("REGISTER"), times=9)  # over the limit even if a stall splits it
    wait_until_saved(daemon, events=2)  # the block and its end

    reboot(daemon)
    flooder.send_until_dropped(sbc, "REGISTER")

    assert daemon.wait_for_block()["seconds"] == 3600


def test_an_acknowledged_block_or_unblock_is_never_lost(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE, settings=LONG_BLOCKS)
    flooder = blocked_flooder(node, sbc)
    wait_until_saved(daemon, blocks=1)

    daemon.command("block", "203.0.113.9")
    reboot(daemon)
    assert not Phone(node, "203.0.113.9").reaches(sbc, "OPTIONS")

    daemon.command("unblock", "203.0.113.9")
    daemon.command("unblock", flooder.address)
    crash(daemon)
    assert daemon.blocks() == []
    assert flooder.reaches(sbc, "REGISTER")


def test_no_packet_of_a_blocked_sender_passes_during_a_restart(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE, settings=LONG_BLOCKS)
    message = blocked_flooder(node, sbc).request("REGISTER")
    daemon.command("block", "2001:db8:1::/56")
    passed = sbc.count()
    floods = [flood(node, message, source, 5070, rate=5000)
              for source in ("198.51.100.7", "2001:db8:1:2::7")]

    crash(daemon)
    restart(daemon)

    assert all(each.stop() > 0 for each in floods)
    assert sbc.count() == passed


@pytest.mark.parametrize("end", [Daemon.stop, Daemon.kill])
def test_without_the_daemon_the_gate_opens_and_blocks_run_out(node, sbc, end):
    daemon = Daemon(node, "[system.per_minute]\ninvites = 1")
    daemon.command("block", "198.51.100.7")
    flood(node, messages.request("INVITE", "u#@r#.example"), FORGED, count=3).wait()
    phone = Phone(node, "203.0.113.7")
    assert not phone.reaches(sbc, "INVITE")
    daemon.command("block", "198.51.100.8", "--for", "2s")

    end(daemon)

    if end is Daemon.kill:
        wait_for(lambda: phone.reaches(sbc, "INVITE"), "the gate's lease to lapse")
    assert [phone.reaches(sbc, "INVITE") for _ in range(5)] == [True] * 5
    briefly_blocked = Phone(node, "198.51.100.8")
    wait_for(lambda: briefly_blocked.reaches(sbc, "INVITE"), "the short block to run out")
    assert not Phone(node, "198.51.100.7").reaches(sbc, "INVITE")


def test_a_second_daemon_is_refused_and_disturbs_nothing(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE)
    flooder = blocked_flooder(node, sbc)
    other = Daemon(node, "", settings='mode = "observe"', start=False)

    for config in (daemon.config, other.config):
        refused = node.run(SIPSIEVE, "run", "-c", config, check=False)
        assert refused.returncode == 1
        assert "another sipsieve daemon is already running" in refused.stderr

    assert not flooder.reaches(sbc, "REGISTER")
    assert daemon.status()["firewall"]["repairs"] == 0


def test_teardown_frees_everybody_until_the_daemon_returns(node, sbc):
    daemon = Daemon(node, "")
    daemon.command("block", "198.51.100.7")
    daemon.kill()
    sender = Phone(node, "198.51.100.7")

    daemon.command("teardown")
    assert sender.reaches(sbc, "OPTIONS")
    daemon.start()
    assert not sender.reaches(sbc, "OPTIONS")


@pytest.mark.parametrize("damage", [lambda data: b"not a database" * 500,
                                    lambda data: data[:4096] + b"\xff" * (len(data) - 4096)],
                         ids=["header", "pages"])
def test_a_damaged_file_is_set_aside_and_the_kernels_blocks_are_saved_anew(node, sbc, damage):
    daemon = Daemon(node, FOUR_A_MINUTE, settings=LONG_BLOCKS)
    flooder = blocked_flooder(node, sbc)
    daemon.command("block", "203.0.113.0/24")
    daemon.stop()
    file = daemon.state_dir / "state.db"
    damaged = damage(file.read_bytes())
    file.write_bytes(damaged)

    daemon.start()

    assert f"warning: {file} is damaged" in daemon.log
    assert damaged in [path.read_bytes() for path in daemon.state_dir.glob("state.db.damaged-*")]
    wait_until_saved(daemon, blocks=2)
    reboot(daemon)
    assert by_address(daemon.blocks()).keys() == {flooder.address, "203.0.113.0/24"}
    assert not flooder.reaches(sbc, "REGISTER")


def test_a_full_disk_stops_no_block_and_saving_resumes(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE, settings=LONG_BLOCKS, start=False)
    daemon.start(under=after_mounting("-t tmpfs -o size=1m none", daemon.state_dir))
    disk = Path(f"/proc/{daemon.process.pid}/root{daemon.state_dir}")
    with pytest.raises(OSError, match="No space left"):
        (disk / "filler").write_bytes(bytes(1 << 20))

    flooder = blocked_flooder(node, sbc)
    by_hand = daemon.command("block", "203.0.113.9")

    assert not Phone(node, "203.0.113.9").reaches(sbc, "OPTIONS")
    assert "blocked, but not saved" in by_hand.stderr
    assert "state is not being saved" in daemon.command("status").stdout
    assert daemon.log.count("blocking goes on") == 1

    (disk / "filler").unlink()
    wait_for(lambda: (store := daemon.status()["store"])["state"] == "ok" and not store["pending"],
             "saving to resume")
    daemon.wait_for_log("works again")
    for file in disk.glob("state.db*"):
        shutil.copy(file, daemon.state_dir)
    reboot(daemon)
    assert by_address(daemon.blocks()).keys() == {flooder.address, "203.0.113.9"}
