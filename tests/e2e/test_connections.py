"""TCP that is not one phone's own: a balancer's connections, and those that the SBC opens."""

import re
import socket
import struct
from contextlib import contextmanager, suppress

import pytest

from counts import settled, status_when
from rig import LONG_BLOCKS, Daemon, Phone, messages, wait_for
from rig.registrar import Registrar

BALANCER = "198.51.100.30"
PEER = "198.51.100.40"
FOUR_REGISTERS = "[device.per_minute]\nregistrations = 4\n"


def proxy_header(version, client, node):
    if version == 1:
        return f"PROXY TCP4 {client} {node.address} 40000 5060\r\n".encode()
    return struct.pack("!12sBBH4s4sHH", b"\r\n\r\n\0\r\nQUIT\n", 0x21, 0x11, 12,
                       socket.inet_aton(client), socket.inet_aton(node.address), 40000, 5060)


def client_of_balancer(node, version, number):
    phone = Phone(node, BALANCER, device=f"{number}@acme.example", transport="tcp")
    phone.send(proxy_header(version, f"203.0.113.{number}", node))
    return phone


@pytest.mark.parametrize("version", [1, 2])
def test_floods_through_a_balancer_cost_only_their_own_connections(node, version):
    daemon = Daemon(node, FOUR_REGISTERS + "[source.per_minute]\nregistrations = 20",
                    settings=LONG_BLOCKS + "block.address_after = 2")
    Registrar(node, node.address, "BEHIND_BALANCER")
    neighbour = client_of_balancer(node, version, 1)
    assert neighbour.ask("REGISTER") == 401
    status_when(daemon, lambda status: status["balancers"] == [BALANCER], "the balancer")

    for number in range(2, 6):
        flooder = client_of_balancer(node, version, number)
        flooder.send(b"".join(flooder.request("REGISTER") for _ in range(60)))
        daemon.wait_for_block(port=flooder.port)

    assert neighbour.ask("REGISTER") == 401
    assert client_of_balancer(node, version, 6).ask("REGISTER") == 401
    assert daemon.blocks(port=None) == []
    assert re.search(f"Problem +{BALANCER} is a balancer.*trusted", daemon.command("status").stdout)
    assert "is a balancer" in daemon.command("explain", BALANCER).stdout


def test_a_flooder_gains_nothing_by_a_proxy_header_that_the_sbc_does_not_expect(node):
    daemon = Daemon(node, "[source.per_minute]\ntotal_packets = 20", settings=LONG_BLOCKS)
    Registrar(node, node.address)
    for number in range(1, 4):
        client_of_balancer(node, 1 + number % 2, number).ask("REGISTER", seconds=0.3)
    assert settled(daemon, node)["balancers"] == []


@contextmanager
def opened_by_the_sbc(node, port):
    """Both ends of a connection on which the SBC has sent a request."""
    listener = node.outside.tcp(PEER, port)
    listener.listen()
    sbc = node.inside.tcp(node.inside_addresses[0])
    sbc.connect((PEER, port))
    with listener.accept()[0] as peer:
        sbc.sendall(messages.request("OPTIONS", transport="tcp"))
        assert peer.recv(65535).startswith(b"OPTIONS")
        yield sbc, peer


def send_until_dropped(daemon, peer, counter):
    def is_dropped():
        with suppress(ConnectionError):
            peer.sendall(messages.request("REGISTER", transport="tcp"))
        return daemon.status()["firewall"][counter]
    wait_for(is_dropped, "a drop")


@pytest.mark.parametrize("layout, port", [("direct", 5060), ("direct", 5090), ("dnat", 5090)])
def test_a_flood_down_a_connection_that_the_sbc_opened_is_cut(network, layout, port):
    node = network.add_node(layout)
    if layout == "dnat":
        node.nft("table ip leaving { chain out { type nat hook postrouting priority srcnat; "
                 "oif eth0 masquerade; }; }")
    daemon = Daemon(node, FOUR_REGISTERS, settings=LONG_BLOCKS)
    with opened_by_the_sbc(node, port) as (_, peer):
        send_until_dropped(daemon, peer, "dropped_by_blocks")
    assert len(daemon.blocks(address=PEER, port=port, transport="tcp")) == 1


def test_a_block_by_hand_cuts_the_sbcs_connection_to_a_sip_port_and_no_other(node):
    daemon = Daemon(node, "")
    with opened_by_the_sbc(node, 5060) as (_, peer), opened_by_the_sbc(node, 443) as (sbc, web):
        daemon.command("block", PEER)
        send_until_dropped(daemon, peer, "dropped_by_manual_blocks")
        web.sendall(b"still here")
        assert sbc.recv(100) == b"still here"
