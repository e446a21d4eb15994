"""More than there is room for: the daemon keeps blocking, and says what it lost."""

import ctypes
import os
import re
from contextlib import contextmanager
from pathlib import Path

import pytest

from counts import settled, status_when
from rig import FORGED6, LARGE_RING, Daemon, Phone, Sbc, flood, messages, wait_for

FOUR_A_MINUTE = "[device.per_minute]\nregistrations = 4"
PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT = 17, 0x4206, 0x4207
WAIT_FOR_ANY_THREAD = 0x40000000


def wait_for_problem(daemon, text):
    """It must show both in `status` and in the log."""
    wait_for(lambda: text in daemon.command("status").stdout, f"{text!r} in the status")
    daemon.wait_for_log(text)


@contextmanager
def thread_frozen(process, name):
    # A thread names itself once it runs, which may be after the daemon says that it is ready.
    tasks = Path(f"/proc/{process.pid}/task")
    [thread] = wait_for(lambda: [int(task.name) for task in tasks.iterdir()
                                 if (task / "comm").read_text().strip() == name], f"thread {name}")

    def ptrace(request):
        if ctypes.CDLL(None, use_errno=True).ptrace(request, thread, None, None) != 0:
            raise OSError(ctypes.get_errno(), "ptrace")
    ptrace(PTRACE_SEIZE)
    ptrace(PTRACE_INTERRUPT)
    os.waitpid(thread, WAIT_FOR_ANY_THREAD)
    try:
        yield
    finally:
        ptrace(PTRACE_DETACH)


@pytest.mark.threads
def test_forged_senders_past_the_cap_evict_no_phone_and_hide_no_flooder(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE, settings="[caps]\nsenders = 1000")
    Phone(node, "203.0.113.7", 5062, "1002@acme.example").register()
    sbc.answer = None
    forged = flood(node, messages.request("REGISTER", "u######@r######.example"), FORGED6,
                   rate=2000)
    wait_for_problem(daemon, "the table of senders is full")

    Phone(node, "198.51.100.7", 5070).send_until_dropped(sbc, "REGISTER")

    forged.stop()
    status = daemon.status()
    assert status["tables"]["senders"]["size"] <= 1000
    assert status["verified"] == 1
    assert [block["address"] for block in daemon.blocks()] == ["198.51.100.7"]


def test_a_blocked_flood_at_full_speed_hides_no_second_flooder(node):
    sbc = Sbc(node, answer=None)
    daemon = Daemon(node, FOUR_A_MINUTE)
    first = Phone(node, "198.51.100.7", 5070)
    first.send_until_dropped(sbc, "REGISTER")
    flooding = flood(node, first.request("REGISTER"), first.address, first.port)
    # What the capture never had to read cannot have crowded anything out.
    wait_for(lambda: daemon.wait_for_block()["dropped"]
             > daemon.status()["capture"]["packets"] + 20_000, "the flood to be left in the kernel")

    Phone(node, "198.51.100.8", 5070, "1002@acme.example").send_until_dropped(sbc, "REGISTER")

    flooding.process.expect_running()


def test_capture_drops_show_and_capture_goes_on(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE,
                    settings='trusted = ["203.0.113.1"]\n[capture]\nbuffer_size = 2097152')
    sbc.answer = None
    with thread_frozen(daemon.process, "capture"):
        flood(node, messages.request("OPTIONS", body="x" * 1000), "203.0.113.1", count=3000).wait()

    wait_for_problem(daemon, "capture dropped packets")

    assert 0 < daemon.status()["capture"]["drops"] <= 3000
    Phone(node, "198.51.100.7", 5070).send_until_dropped(sbc, "REGISTER")


def test_at_the_caps_what_is_listed_is_what_is_blocked(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE,
                    settings="[caps]\nblocks = 2\nverified = 2\nmanual_blocks = 2")
    flooders = [Phone(node, f"198.51.100.{n}", 5070, f"{n}@acme.example") for n in (1, 2, 3)]
    for number, flooder in enumerate(flooders):
        flooder.send("REGISTER", times=6)
        Phone(node, "203.0.113.7", device=f"phone{number}@acme.example").register()
    by_hand = [daemon.command("block", f"203.0.113.{n}", check=False) for n in (10, 20, 30)]

    wait_for_problem(daemon, "raise caps.blocks")
    wait_for_problem(daemon, "raise caps.verified")

    assert [done.returncode for done in by_hand] == [0, 0, 1]
    assert "caps.manual_blocks allows 2" in by_hand[2].stderr
    for flooder in flooders[:2]:
        daemon.wait_for_kernel(flooder.address, flooder.port)
    assert [flooder.reaches(sbc, "REGISTER") for flooder in flooders] == [False, False, True]
    assert {block["address"] for block in daemon.blocks()} == {
        "198.51.100.1", "198.51.100.2", "203.0.113.10", "203.0.113.20"}
    daemon.command("unblock", "198.51.100.1")
    flooders[2].send_until_dropped(sbc, "REGISTER")


def test_a_storm_of_blocks_is_thinned_in_the_log_but_not_in_the_list(node):
    daemon = Daemon(node, FOUR_A_MINUTE, settings=LARGE_RING)
    flooders = [Phone(node, f"198.51.100.{n}", 5070, f"{n}@acme.example") for n in range(1, 201)]
    for flooder in flooders:
        flooder.send("REGISTER", 5)

    assert settled(daemon, node)["blocks"]["total"] == 200
    daemon.stop()
    # How many lines fit depends on how long the storm took, but each block is logged or counted.
    logged = len(re.findall(r"blocked 198\.51\.100\.", daemon.log))
    left_out = sum(map(int, re.findall(r"(\d+) more events? w\w+ not logged", daemon.log)))
    assert left_out > 0 and logged + left_out == 200


def test_netlink_errors_show_until_the_kernel_takes_changes_again(node, sbc):
    daemon = Daemon(node, "")
    daemon.command("block", "198.51.100.7")
    # A table with this flag is closed to all but its maker, and goes when that ends.
    owner = node.start("sh", "-c", "{ echo 'delete table inet sipsieve; add table inet sipsieve "
                       "{ flags owner; }'; sleep 60; } | nft -i")

    status_when(daemon, lambda status: not status["healthy"], "the daemon to be unhealthy")
    wait_for_problem(daemon, "the kernel refused a change")
    assert daemon.command("block", "198.51.100.8", check=False).returncode == 1
    owner.kill()

    status_when(daemon, lambda status: status["healthy"], "the daemon to recover")
    assert not Phone(node, "198.51.100.7").reaches(sbc, "OPTIONS")
    assert [block["address"] for block in daemon.blocks()] == ["198.51.100.7"]


def test_the_watchdog_is_fed_only_while_capture_makes_progress(node):
    daemon = Daemon(node, "", start=False)
    daemon.start(env={"WATCHDOG_USEC": "200000"})

    def meals():
        return daemon.notifications().count("WATCHDOG=1")
    wait_for(lambda: meals() >= 2, "the watchdog to be fed")

    with thread_frozen(daemon.process, "capture"):
        before = meals()
        with pytest.raises(TimeoutError):  # one may have been on its way
            wait_for(lambda: meals() > before + 1, seconds=1)

    wait_for(lambda: meals() > before + 1, "the watchdog to be fed again")
