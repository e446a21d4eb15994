"""Host names in `trusted` and in `addresses`, against a real DNS server."""

import pytest

from rig import Daemon, Phone, wait_for
from rig.dns import Dns

TWO_A_MINUTE = "[device.per_minute]\ninvites = 2"
CARRIER = Dns.SETTING + 'trusted = ["sip.carrier.example"]'

pytestmark = pytest.mark.threads


def wait_for_addresses(daemon, *addresses):
    wait_for(lambda: [host["addresses"] for host in daemon.status()["hosts"]] == [list(addresses)],
             f"the name to resolve to {addresses}")
    wait_for(lambda: daemon.json("explain", addresses[0])["trusted"], "the address to be trusted")


def test_a_carrier_is_trusted_at_its_srv_a_and_aaaa_addresses(node, sbc):
    Dns(node, "host-record=sip.carrier.example,198.51.100.7,2001:db8:1::7",
        "srv-host=_sip._udp.sip.carrier.example,edge.carrier.example,5060",
        "srv-host=_sips._tcp.sip.carrier.example,gone.carrier.example,5061",
        "cname=edge.carrier.example,real.carrier.example",
        "host-record=real.carrier.example,203.0.113.7")
    daemon = Daemon(node, TWO_A_MINUTE, settings=CARRIER)
    addresses = ["198.51.100.7", "203.0.113.7", "2001:db8:1::7"]
    wait_for_addresses(daemon, *addresses)

    for address in addresses:
        Phone(node, address).send("INVITE", 20)
    Phone(node, "198.51.100.8").send_until_dropped(sbc, "INVITE")

    assert [sbc.count(address=address) for address in addresses] == [20, 20, 20]
    assert {block["address"] for block in daemon.blocks()} == {"198.51.100.8"}
    assert "lists sip.carrier.example" in daemon.command("explain", "203.0.113.7").stdout
    assert "sip.carrier.example" in daemon.command("block", "203.0.113.7", check=False).stderr
    assert daemon.status()["problems"] == []


def test_trust_moves_with_the_name_and_outlasts_dns_and_a_restart(node, sbc):
    dns = Dns(node, "host-record=sip.carrier.example,198.51.100.7")
    daemon = Daemon(node, TWO_A_MINUTE, settings=CARRIER + '\nblock.durations = ["1h"]')
    old, new = Phone(node, "198.51.100.7"), Phone(node, "198.51.100.8")
    new.send_until_dropped(sbc, "INVITE")

    dns.serve("host-record=sip.carrier.example,198.51.100.8", authoritative=False)
    wait_for_addresses(daemon, "198.51.100.8")
    wait_for(lambda: new.reaches(sbc, "INVITE"), "the new address to get through")
    old.send_until_dropped(sbc, "INVITE")
    assert not daemon.json("explain", old.address)["trusted"]
    assert daemon.status()["config"]["reloads"] == 0

    dns.serve()
    daemon.stop()
    daemon.start()
    wait_for(lambda: daemon.status()["problems"] == [
        "cannot resolve sip.carrier.example, so its last addresses stay: "
        "DNS has no address for it"], "the problem to be named")
    dns.stop()
    daemon.command("reload")
    assert daemon.json("explain", new.address)["trusted"]


def test_a_name_that_is_added_to_a_device_makes_a_trunk(node):
    many = [f"203.0.113.{last}" for last in range(1, 61)]  # too many for an answer by UDP
    Dns(node, *(f"host-record=pbx.acme.example,{address}" for address in many))
    daemon = Daemon(node, "", settings='dns.servers = "127.0.0.1:5353"')

    daemon.write("accounts/acme.toml",
                 'realms = ["acme.example"]\ndevices.pbx.addresses = ["pbx.acme.example"]')

    trunks = wait_for(lambda: daemon.json("explain", "pbx@acme.example")["trunks"], "a trunk")
    assert [trunk["address"] for trunk in trunks] == many
    assert daemon.json("explain", many[0]).items() >= {"verified": True, "trusted": False}.items()


def test_check_asks_nothing_and_a_silent_server_holds_nothing_up(node, sbc):
    silent = node.udp("127.0.0.1", 5353)
    silent.setblocking(False)
    daemon = Daemon(node, TWO_A_MINUTE, settings=CARRIER, start=False)

    assert daemon.json("check")["valid"]
    with pytest.raises(BlockingIOError):
        silent.recv(512)

    daemon.start()
    Phone(node, "198.51.100.7").send_until_dropped(sbc, "INVITE")
    daemon.wait_for_log("cannot resolve sip.carrier.example: the DNS server does not answer")
