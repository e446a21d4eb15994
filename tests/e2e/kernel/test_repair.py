"""Another program changes the table, and the daemon puts it right."""

import re

import pytest

from rig import FORGED, Daemon, Phone, flood, messages, wait_for

LIMITS = "[device.per_minute]\nregistrations = 4\n[system.per_minute]\ninvites = 3"


def rule_that_drops_registers(node):
    listing = node.run("nft", "--handle", "list", "chain", "inet", "sipsieve", "sip_v4").stdout
    return re.search(r"@endpoint_register_v4 .* # (handle \d+)", listing)[1]


@pytest.mark.threads
def test_blocks_return_after_each_kind_of_damage_and_a_line_is_logged(node, sbc):
    daemon = Daemon(node, LIMITS, settings='[block]\ndurations = ["10m"]')
    Phone(node, "203.0.113.7", 5062, "1002@acme.example").register()
    flooder = Phone(node, "198.51.100.7", 5070)
    flooder.send_until_dropped(sbc, "REGISTER")
    daemon.command("block", "2001:db8:1::/56")
    by_hand = Phone(node, "2001:db8:1:2::7")
    expires = daemon.wait_for_block(port=5070)["expires"]

    for damage in ("flush ruleset",
                   "delete table inet sipsieve",
                   "delete rule inet sipsieve sip_v4 {rule}",
                   "delete element inet sipsieve endpoint_register_v4 "
                   "{{ 198.51.100.7 . udp . 5070 }}",
                   "flush set inet sipsieve manual_v6_56",
                   "flush set inet sipsieve verified_v4"):
        lines = daemon.log.count("repaired")
        node.nft(damage.format(rule=rule_that_drops_registers(node)))

        wait_for(lambda: daemon.log.count("repaired") > lines, f"a line about {damage}")
        flooder.send_until_dropped(sbc, "REGISTER")
        by_hand.send_until_dropped(sbc, "OPTIONS")
        daemon.wait_for_verified_in_kernel("203.0.113.7", 5062)

    firewall = daemon.status()["firewall"]
    assert firewall["state"] == "ok" and firewall["repairs"] >= 6
    assert [block["expires"] for block in daemon.blocks(port=5070)] == [
        pytest.approx(expires, abs=0.5)]


def test_a_firewalls_reload_keeps_its_own_rules_and_the_gate_comes_back(node, sbc):
    daemon = Daemon(node, LIMITS)
    phone = Phone(node, "203.0.113.7", 5062)
    phone.register()
    daemon.wait_for_verified(1)

    node.nft("""flush ruleset
        table inet filter {
            chain input {
                type filter hook input priority filter
                ip saddr 198.51.100.66 drop
            }
        }""")
    theirs = node.nft("list table inet filter")

    def gate_drops():
        flood(node, messages.request("INVITE", "u#@r#.example"), FORGED, count=5).wait()
        return daemon.status()["firewall"]["dropped_by_gate"]
    wait_for(gate_drops, "the gate to drop again")
    daemon.wait_for_verified_in_kernel(phone.address, phone.port)
    assert phone.ask("INVITE") == 200
    assert not Phone(node, "198.51.100.66").reaches(sbc, "OPTIONS")
    daemon.stop()
    daemon.command("teardown")
    assert node.nft("list ruleset") == theirs
