"""The commands that ask a running daemon."""

import ipaddress
import json
import os
import pty
import select
import subprocess
import termios
from contextlib import contextmanager

from rig import Daemon, Phone, messages, wait_for
from rig.paths import SIPSIEVE

FOUR_A_MINUTE = "[device.per_minute]\nregistrations = 4\ninvites = 100"
ACME = {"accounts/acme.toml": 'realms = ["acme.example"]'}


class Terminal:
    def __init__(self, descriptor, process):
        self.descriptor = descriptor
        self.process = process
        self.shown = b""

    def wait_for(self, text):
        def appeared():
            while select.select([self.descriptor], [], [], 0)[0]:
                self.shown += os.read(self.descriptor, 65536)
            return text in self.shown
        wait_for(appeared, f"{text} on the terminal")


@contextmanager
def on_terminal(daemon, *words, **environment):
    ours, theirs = pty.openpty()
    process = subprocess.Popen([SIPSIEVE, *words, "-c", daemon.config], stdin=theirs,
                               stdout=theirs, stderr=theirs, env={"TERM": "xterm", **environment})
    try:
        yield Terminal(ours, process)
    finally:
        process.kill()
        process.wait()
        os.close(ours)
        os.close(theirs)


def flood_from(node, daemon, address, device=messages.DEVICE, **parts):
    phone = Phone(node, address, 5070, device)
    phone.send(phone.request("REGISTER", **parts), 8)
    daemon.wait_for_block(address=address)
    return phone


def test_status_tells_the_mode_and_the_traffic(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE, settings='mode = "observe"')
    flood_from(node, daemon, "198.51.100.7")
    wait_for(lambda: daemon.status()["seen"]["register"] == 8, "all to be seen")

    text = daemon.command("status").stdout

    assert "nothing is dropped" in text
    assert "8 REGISTER" in text
    assert "1 automatic, 0 by hand" in text
    assert "observe" in daemon.command("blocked").stderr


def test_blocked_says_who_what_and_why_and_filters(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE, documents=ACME)
    assert daemon.command("blocked").stdout == "Nobody is blocked.\n"
    flood_from(node, daemon, "198.51.100.7")
    flood_from(node, daemon, "2001:db8:1:2::7", "7@other.example")

    def found(*filters):
        return [block["address"] for block in daemon.json("blocked", *filters)["blocks"]]

    assert found("--account", "acme") == ["198.51.100.7"]
    assert found("--realm", "OTHER.example") == ["2001:db8:1:2::7"]
    assert found("--address", "198.51.100.0/24") == ["198.51.100.7"]
    assert found("--account", "acme", "--realm", "other.example") == []
    _, row, more = daemon.command("blocked", "--limit", "1").stdout.splitlines()
    assert row.split()[:2] == ["198.51.100.7:5070/udp", "REGISTER"]
    assert row.endswith("device 1001@acme.example over 4 registrations a minute")
    assert "1 more" in more


def test_block_and_unblock_by_hand(node, sbc):
    daemon = Daemon(node, "", settings='trusted = ["203.0.113.0/24"]')
    phone = Phone(node, "198.51.100.7")

    done = daemon.command("block", "198.51.100.0/24", "--for", "1h", "--reason", "fraud")

    assert done.stdout == "Blocked 198.51.100.0/24 for 1h.\n"
    assert not phone.reaches(sbc, "OPTIONS")
    assert daemon.blocks(cause="manual", reason="fraud", seconds=3600)
    inside = daemon.command("unblock", "198.51.100.7", check=False)
    assert inside.returncode == 1
    assert "sipsieve unblock 198.51.100.0/24" in inside.stderr
    assert "Lifted 1 block" in daemon.command("unblock", "198.51.100.0/24").stdout
    assert phone.reaches(sbc, "OPTIONS")
    refused = daemon.command("block", "203.0.113.5", check=False)
    assert refused.returncode == 1
    assert "trusted" in refused.stderr


def test_a_list_from_windows_is_merged_and_its_trusted_lines_refused(node, sbc):
    daemon = Daemon(node, "", settings='trusted = ["203.0.113.0/24"]')
    text = "# caf\u00e9\r\n198.51.100.0/24 ; SBL1\r\n198.51.100.7\r\n203.0.113.5\r\n2001:db8:9::/48"

    done = daemon.command("block", "--from-file", node.new_file("list", text.encode("utf-16")))

    assert "list:4: refused: " in done.stderr
    assert [block["address"] for block in daemon.blocks()] == ["198.51.100.0/24", "2001:db8:9::/48"]
    assert not Phone(node, "198.51.100.7").reaches(sbc, "OPTIONS")


def test_a_list_with_a_bad_line_blocks_nothing(node):
    daemon = Daemon(node, "")
    done = daemon.command("block", "--from-file", "-", stdin="198.51.100.7\n198.51.100\n",
                          check=False)
    assert done.returncode == 2
    assert "standard input:2: " in done.stderr
    assert daemon.blocks() == []


def test_blocked_lists_more_than_one_page(node):
    daemon = Daemon(node, "")
    addresses = [str(ipaddress.ip_address("100.64.0.0") + 2 * i) for i in range(10_001)]
    daemon.command("block", "--from-file", "-", stdin="\n".join(addresses))
    assert [block["address"] for block in daemon.blocks()] == addresses


def test_commands_find_the_daemon_after_a_bad_edit(node):
    daemon = Daemon(node, FOUR_A_MINUTE)
    assert daemon.command("reload").stdout.startswith("Reloaded")
    daemon.write_settings("mode = [")

    done = daemon.command("reload", check=False)

    assert done.returncode == 2
    assert "old limits stay in force" in done.stderr
    assert daemon.status()["mode"] == "enforce"
    rows = daemon.json("limits", "1001@acme.example")["limits"]
    assert [row["allowed"] for row in rows if row["scope"] == "device"][3:5] == [4, 100]


def test_explain_answers_why_a_customer_cannot_register(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE, documents=ACME, settings='trusted = ["203.0.113.0/24"]')
    phone = flood_from(node, daemon, "198.51.100.7", headers={"User-Agent": "Evil\x1b[2J"})

    for subject in ("198.51.100.7", "1001@acme.example", "acme.example"):
        text = daemon.command("explain", subject).stdout
        standing = ("blocked, not verified" if subject == phone.address
                    else "not verified, and a sender of this name is blocked")
        assert text.startswith(f"{subject} is {standing}")
        assert "REGISTER sip:acme.example SIP/2.0 (User-Agent: Evil\\x1b[2J)" in text
        assert "\x1b" not in text
    text = daemon.command("explain", "1001@acme.example").stdout
    [broken] = [line.split() for line in text.splitlines() if "exceeded at" in line]
    assert broken[:6] == ["per_minute.registrations", "5", "of", "4", "125%",
                          f"{daemon.limits_dir}/system.toml:2"]
    assert "trusted: never counted" in daemon.command("explain", "203.0.113.5").stdout

    lift = next(line for line in text.splitlines() if "to lift:" in line)
    node.run(SIPSIEVE, *lift.split()[3:])
    phone.register()
    wait_for(lambda: "not blocked, verified" in daemon.command("explain", phone.address).stdout,
             "the phone to be verified")


def test_explain_gives_each_of_many_names_one_line(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE)
    scanner = Phone(node, "198.51.100.7")
    for user in (1, 2, 2, 3):
        assert scanner.reaches(sbc, scanner.request("REGISTER", device=f"{user}@other.example"))

    def rows():
        text = daemon.command("explain", scanner.address).stdout.partition("Counters")[2]
        return [line.split()[:3] for line in text.splitlines() if "@other.example" in line]
    wait_for(lambda: len(rows()) == 3, "three names")
    assert rows()[0] == ["2@other.example", "per_minute.registrations", "2"]


def test_block_says_how_to_end_the_allowance_that_refuses_it(node):
    daemon = Daemon(node)
    daemon.command("allow", "198.51.100.0/28")

    refusal = daemon.command("block", "198.51.100.7", check=False).stderr

    assert "198.51.100.7 is trusted: it is allowed for a time" in refusal
    daemon.command(*refusal.split("`")[1].split()[1:])
    daemon.command("block", "198.51.100.7")


def test_explain_knows_a_trunk_by_its_address_its_device_and_its_account(node):
    daemon = Daemon(node, documents={"accounts/acme.toml": """realms = ["acme.example"]
        devices.pbx.addresses = ["203.0.113.7"]"""})
    daemon.command("block", "203.0.113.0/24")

    for subject in ("203.0.113.7", "pbx@acme.example", "acme.example", "acme"):
        found = daemon.json("explain", subject)
        assert (found["verified"], found["blocked"]) == (True, True)
        assert "203.0.113.7 as pbx@acme.example" in daemon.command("explain", subject).stdout
    assert "Its address is not known" in daemon.command("explain", "1001@acme.example").stdout


def test_status_follows_a_reload_and_a_mistyped_interface_is_refused(node):
    daemon = Daemon(node)
    daemon.write_settings('[capture]\ninterfaces = ["eth0"]\nports = [5080]')
    daemon.command("reload")

    daemon.write_settings('[capture]\ninterfaces = ["eht0"]')
    assert 'no interface "eht0"' in daemon.command("reload", check=False).stderr
    assert 'no interface "eht0"' in daemon.json("check")["warnings"][0]["message"]
    capture = daemon.status()["capture"]
    assert (capture["interfaces"], capture["ports"]) == (["eth0"], [5080])


def test_top_shows_shares_once_or_live(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE)
    Phone(node, "198.51.100.7").send("INVITE", 25)
    row = "device 1001@acme.example 25% ##...... 25 100 invites/min".split()

    wait_for(lambda: row in map(str.split, daemon.command("top").stdout.splitlines()), "a share")
    assert daemon.json("top")["devices"][0]["share"] == 0.25
    with on_terminal(daemon, "top") as terminal:
        terminal.wait_for(b"1001@acme.example")
        os.write(terminal.descriptor, b"q")
        assert terminal.process.wait(30) == 0
        terminal.wait_for(b"\x1b[?1049l")
        assert termios.tcgetattr(terminal.descriptor)[3] & termios.ECHO


def test_colour_is_for_a_terminal_that_wants_it(node):
    daemon = Daemon(node, "")
    assert "\x1b" not in daemon.command("status").stdout
    for environment, coloured in (({}, True), ({"NO_COLOR": "1"}, False)):
        with on_terminal(daemon, "status", **environment) as terminal:
            terminal.wait_for(b"verified")
            assert (b"\x1b" in terminal.shown) == coloured


def test_events_go_back_over_a_restart_and_follow(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE)
    flood_from(node, daemon, "198.51.100.7")
    wait_for(lambda: "198.51.100.7" in daemon.command("events").stdout, "the event")
    daemon.stop()
    daemon.start()
    assert "over 4 registrations a minute" in daemon.command("events", "--since", "1h").stdout
    assert daemon.command("events", "--since", "0").stdout == "No events.\n"

    follower = node.start(SIPSIEVE, "events", "--follow", "--json", "--address", "198.51.100.7",
                          "-c", daemon.config)
    follower.wait_for_log('"block"')
    daemon.command("block", "203.0.113.9")
    daemon.command("unblock", "198.51.100.7")
    follower.wait_for_log('"unblock"')

    assert [json.loads(line)["event"] for line in follower.log.splitlines()] == ["block", "unblock"]


def test_suggest_sees_past_the_limits_that_the_daemon_observes(node, sbc):
    daemon = Daemon(node, "[device.per_minute]\ninvites = 5", settings='mode = "observe"')
    pbx = Phone(node, "198.51.100.7", 5060, "pbx@acme.example")
    pbx.register()
    for caller in range(60):
        assert pbx.ask(pbx.request("INVITE", device=f"{caller}@acme.example")) == 200
    Phone(node, "198.51.100.9").send("REGISTER", 200)

    def with_all_of_the_flood():
        found = daemon.json("suggest")
        return found if sum(flood["messages"] for flood in found["floods"]) == 200 else None
    found = wait_for(with_all_of_the_flood, "the flood to be left out")

    assert found["peaks"]["device"]["per_minute.invites"] == {"count": 60, "key": pbx.device}
    assert found["peaks"]["device"]["per_minute.registrations"]["count"] == 1
    for name, text in found["documents"].items():
        daemon.write(name, text)
    assert daemon.json("limits", pbx.device)["limits"][4]["allowed"] == 300  # the shipped one


def test_teardown_removes_the_table_of_a_stopped_daemon_only(node):
    daemon = Daemon(node, "")
    daemon.command("block", "198.51.100.7")
    assert daemon.command("teardown", check=False).returncode == 1
    daemon.stop()

    assert daemon.json("teardown") == {"removed": True}
    assert "sipsieve" not in node.nft("list tables")
    assert daemon.json("teardown") == {"removed": False}
