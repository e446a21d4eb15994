"""Blocks by hand, and reputation lists."""

import gzip
from ipaddress import IPv4Address

import pytest

from rig import Daemon, Phone, Sbc, wait_for


def reaching(sbc, *addresses):
    return [address for address in addresses if Phone(sbc.node, address).reaches(sbc, "OPTIONS")]


@pytest.mark.xdp
def test_a_list_with_comments_and_overlaps_is_merged_and_enforced(node, sbc):
    daemon = Daemon(node)
    listed = node.new_file("list.txt", "# scanners\r\n198.51.100.0/28  # a hoster\r\n\r\n"
                                       "198.51.100.5\r\n203.0.113.9\r\n203.0.113.9\r\n"
                                       "2001:db8:1:2::/64")

    daemon.command("block", "--from-file", listed, "--reason", "reputation")

    assert sorted(block["address"] for block in daemon.blocks(cause="manual")) == [
        "198.51.100.0/28", "2001:db8:1:2::/64", "203.0.113.9"]
    assert reaching(sbc, "198.51.100.5", "198.51.100.15", "198.51.100.16", "203.0.113.9",
                    "2001:db8:1:2::7", "2001:db8:1:3::7") == ["198.51.100.16", "2001:db8:1:3::7"]


def test_a_list_of_100000_is_in_force_when_the_command_returns(node, sbc):
    daemon = Daemon(node)
    filler = [str(IPv4Address("100.64.0.1") + 3 * n) for n in range(99_998)]
    listed = node.new_file("list.txt", "\n".join(["198.51.100.1", *filler, "203.0.113.254"]))

    daemon.command("block", "--from-file", listed, "--for", "1h")

    assert reaching(sbc, "198.51.100.1", "198.51.100.2", "203.0.113.254") == ["198.51.100.2"]
    assert daemon.status()["blocks"]["manual"] == 100_000


def test_a_bad_line_is_named_and_nothing_is_blocked(node):
    daemon = Daemon(node)
    listed = node.new_file("list.txt", "198.51.100.1\n198.51.100.300\n")

    refused = daemon.command("block", "--from-file", listed, check=False)

    assert refused.returncode != 0
    assert "list.txt:2" in refused.stderr and "198.51.100.300" in refused.stderr
    assert daemon.blocks() == []


def test_an_export_is_read_by_the_column_that_is_named(node):
    daemon = Daemon(node)
    listed = node.new_file("export.csv.gz", gzip.compress(
        b"Calls refused\n\nsrc;dst\n198.51.100.1;203.0.113.1\n198.51.100.2;203.0.113.1\n"))

    refused = daemon.command("block", "--from-file", listed, check=False)
    daemon.command("block", "--from-file", listed, "--column", "src")

    assert refused.returncode == 2
    assert all(word in refused.stderr for word in ("src", "dst", "--column"))
    assert {block["address"] for block in daemon.blocks()} == {"198.51.100.1", "198.51.100.2"}


def test_only_a_likely_slip_needs_force_and_private_ranges_get_a_warning(node):
    daemon = Daemon(node, settings='trusted = ["192.168.0.0/16"]')
    listed = node.new_file("list.txt", "10.0.0.0/8\n192.168.1.0/24\n224.0.0.0/3\n23.0.113.5/2")

    refused = daemon.command("block", "--from-file", listed, check=False)
    assert refused.returncode == 2 and daemon.blocks() == []
    assert "list.txt:4: 23.0.113.5/2" in refused.stderr and "--force" in refused.stderr

    warnings = daemon.command("block", "--from-file", listed, "--force").stderr
    assert "list.txt:1: blocked 10.0.0.0/8, which is private" in warnings
    assert "blocked 192.168" not in warnings
    daemon.command("block", "64.0.0.0/4", "99.0.113.5/8")
    daemon.command("block", "--force", "130.0.113.5/4")
    assert {block["address"] for block in daemon.blocks()} == {
        "0.0.0.0/2", "64.0.0.0/4", "99.0.0.0/8", "128.0.0.0/4", "224.0.0.0/3"}


def test_blocking_a_trusted_address_is_refused_with_the_reason(node, sbc):
    daemon = Daemon(node, settings='trusted = ["203.0.113.0/28"]')

    refused = daemon.command("block", "203.0.113.5", check=False)

    assert refused.returncode != 0
    assert "trusted" in refused.stderr
    assert reaching(sbc, "203.0.113.5") == ["203.0.113.5"]


@pytest.mark.xdp
def test_a_manual_block_stops_a_verified_phone_on_the_sip_ports_only(node, sbc):
    daemon = Daemon(node)
    other_service = Sbc(node, port=22)
    phone = Phone(node, "203.0.113.7", 5062)
    phone.register()

    daemon.command("block", "203.0.113.0/24", "--for", "1h")

    assert not phone.reaches(sbc, "INVITE")
    assert Phone(node, phone.address, transport="tcp", sbc_port=22).ask("OPTIONS") == 200
    assert other_service.count() == 1
    daemon.command("unblock", "203.0.113.0/24")
    assert phone.reaches(sbc, "INVITE")


def test_a_row_that_is_marked_allow_is_named_and_not_blocked(node):
    daemon = Daemon(node)
    listed = node.new_file("list.csv", "ip,action\n198.51.100.1,deny\n198.51.100.2,allow\n")

    done = daemon.command("block", "--from-file", listed)

    assert "list.csv:3: 198.51.100.2 is left out" in done.stderr
    assert [block["address"] for block in daemon.blocks()] == ["198.51.100.1"]


def test_observe_mode_counts_what_each_list_would_drop(node, sbc):
    settings = 'mode = "observe"\n' + "".join(
        f'lists.{name}.file = "{node.new_file(name, entry)}"\n'
        for name, entry in (("a", "198.51.100.0/28"), ("b", "203.0.113.9")))
    daemon = Daemon(node, settings=settings)
    senders = ["198.51.100.1", "198.51.100.2", "198.51.100.16", "203.0.113.9"]

    assert reaching(sbc, *senders) == senders

    wait_for(lambda: [(each["would_drop"], each["dropped"])
                      for each in daemon.json("lists")["lists"]] == [(2, 0), (1, 0)], "the counts")
    assert "WOULD DROP" in daemon.command("lists").stdout
