"""Ranges of ports, ports that nobody listed, and `discover`."""

import tomllib

import pytest

from rig import Daemon, Phone, Sbc, kamailio, wait_for

TWO_A_MINUTE = "[device.per_minute]\ninvites = 2"


def test_a_range_is_guarded_from_its_first_port_to_its_last(node):
    daemon = Daemon(node, TWO_A_MINUTE, settings='capture.ports = [5060, "6000-10000"]')
    # Capture keeps the order, so by the time that it counts the last it has passed over the others.
    for port in (5999, 10001, 7000):
        Phone(node, "203.0.113.7", sbc_port=port).send("OPTIONS", 1 if port == 7000 else 5)
    assert wait_for(lambda: daemon.status()["seen"]["other"]) == 1

    for number, port in enumerate((6000, 10000)):
        flooder = Phone(node, f"198.51.100.{number + 1}", sbc_port=port)
        flooder.send_until_dropped(Sbc(node, port), "INVITE")
    for port in (5999, 10001):
        flooder.sbc_port = port
        assert flooder.reaches(Sbc(node, port), "INVITE")
    assert "port 5060 6000-10000" in daemon.command("status").stdout


def test_status_names_an_unlisted_port_until_what_discover_proposes_is_pasted(node):
    sbc = Sbc(node, 5080)
    node.udp(node.address, 53)
    daemon = Daemon(node, TWO_A_MINUTE)
    assert daemon.status()["problems"] == [
        "port 5080 (udp, tcp) is unguarded, though this host listens there: "
        "add it to capture.ports"]

    daemon.write_settings(daemon.command("discover").stdout)
    daemon.command("reload")

    assert daemon.status()["problems"] == []
    Phone(node, "198.51.100.7", sbc_port=5080).send_until_dropped(sbc, "INVITE")


@pytest.mark.parametrize("layout, address, transport", [
    ("direct", "2001:db8:1::7", "udp"), ("dnat", "198.51.100.7", "tcp")])
def test_an_unusual_port_is_named_once_it_answers_sip(network, layout, address, transport):
    node = network.add_node(layout)
    Sbc(node, 15060)
    Sbc(node, 15062, answer=None)
    daemon = Daemon(node, "")
    assert daemon.status()["problems"] == []

    Phone(node, address, sbc_port=15062, transport=transport).send("OPTIONS")
    assert Phone(node, address, 5060, sbc_port=15060, transport=transport).ask("OPTIONS") == 200

    assert wait_for(lambda: daemon.status()["capture"]["unguarded_ports"]) == [15060]
    assert tomllib.loads(daemon.command("discover").stdout)["capture"]["ports"] == [5060, 15060]
    daemon.write_settings("capture.ignored_ports = [15060]")
    daemon.command("reload")
    assert daemon.status()["problems"] == []


def test_discover_finds_a_sip_server_without_the_daemon(node):
    kamailio(node, f"children=1\nlisten=udp:{node.address}:6060\nrequest_route {{ exit; }}",
             port=6060)
    daemon = Daemon(node, "", start=False)

    [port] = daemon.json("discover")["ports"]

    assert port.items() >= {"port": 6060, "program": "kamailio", "guarded": False}.items()
    assert daemon.command("discover").stderr == ""
