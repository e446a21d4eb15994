"""Live capture: links, interfaces, tunnels, fragments, and floods that it leaves in the kernel."""

import fcntl
import os
import random
import socket
import struct
import time

import pytest

import packets
import rig
from counts import settled, status_when
from packets import SBC, Cable, ethernet, pppoe, typed, vlan
from rig import Daemon, Phone, messages, wait_for

FOUR_REGISTERS = "[device.per_minute]\nregistrations = 4"
PHONE = ("198.51.100.7", 5070)
PHONE6 = ("2001:db8:1::7", 5070)
SBC6 = ("2001:db8::1", 5060)
FAMILIES = [(PHONE, SBC), (PHONE6, SBC6)]


def register(source=PHONE, destination=SBC):
    return packets.udp(source, destination, messages.request("REGISTER"))


def add_link(node, name):
    """One more interface, with no address."""
    node.outside.ip(f"link add {name} up type veth peer {name} netns {node.namespace_path}")
    node.ip(f"link set {name} up")
    wait_for(lambda: "state UP" in node.outside.run("ip", "link", "show", name).stdout, "the link")
    return Cable(node, name)


@pytest.mark.parametrize("interfaces", ["any", "eth0"])
def test_tagged_frames_count_once(node, interfaces):
    daemon = Daemon(node, "", settings=f'[capture]\ninterfaces = ["{interfaces}"]')
    cable = Cable(node)
    for family in FAMILIES:
        for wrap in (typed, pppoe, lambda packet: vlan(typed(packet)),
                     lambda packet: vlan(vlan(typed(packet)), 0x88A8),
                     lambda packet: vlan(pppoe(packet))):
            cable.send_frame(ethernet(wrap(register(*family))))
    assert settled(daemon, node)["seen"]["register"] == 10


@pytest.mark.skipif(not os.access("/dev/net/tun", os.W_OK), reason="needs /dev/net/tun")
def test_a_flood_on_a_raw_link_is_dropped(node, sbc):
    set_interface, tun_without_header = 0x400454CA, 0x1001
    with node.entered():
        tun = node.cleanup.enter_context(open("/dev/net/tun", "r+b", buffering=0))
    fcntl.ioctl(tun, set_interface, struct.pack("16sH22x", b"tun0", tun_without_header))
    node.ip("link set tun0 up")
    daemon = Daemon(node, FOUR_REGISTERS, settings='[capture]\ninterfaces = ["tun0"]')
    for family in FAMILIES:
        def is_dropped():
            before = sbc.count()
            tun.write(register(*family))
            return sbc.count() == before
        wait_for(is_dropped, "a drop")
        daemon.wait_for_block(address=family[0][0], drops="register")


@pytest.mark.parametrize("layout", ["bridge", "dnat"])
def test_a_packet_that_crosses_several_devices_counts_once(network, layout):
    node = network.add_node(layout)
    rig.Sbc(node)
    daemon = Daemon(node, "")
    for address in (PHONE[0], PHONE6[0]):
        for transport in ("udp", "tcp"):
            phone = Phone(node, address, transport=transport)
            phone.register()
            assert phone.ask(phone.request("INVITE", body="v=0\r\n" * 900)) == 200

    status = settled(daemon, node)
    assert (status["seen"]["register"], status["seen"]["invite"]) == (4, 4)
    assert (status["sent"]["responses"], status["verified"]) == (8, 4)


@pytest.mark.threads
def test_named_interfaces_are_followed_as_they_go_and_return(node, sbc):
    second, unlisted = add_link(node, "eth1"), add_link(node, "eth2")
    node.ip("link set eth1 address 02:00:00:00:00:01", "link set eth2 address 02:00:00:00:00:01",
            f"address add {node.address}/32 dev lo")  # the SBC's address outlives eth0
    daemon = Daemon(node, FOUR_REGISTERS, settings='[capture]\ninterfaces = ["eth0", "eth1"]')
    for cable in (Cable(node), second, unlisted):
        cable.send(register())
    assert settled(daemon, node)["seen"]["register"] == 2

    node.unplug()
    daemon.wait_for_log("interface eth0 is gone")
    second.send(register())
    status = status_when(daemon, lambda status: status["seen"]["register"] == 3, "eth1's packet")
    assert "interface eth0 is down or gone" in status["problems"]

    node.plug()
    daemon.wait_for_log("interface eth0 is back")
    Phone(node, "203.0.113.9", device="1002@acme.example").send_until_dropped(sbc, "REGISTER")
    assert daemon.status()["problems"] == []


@pytest.mark.threads
def test_a_reload_changes_the_interfaces_and_tunnels(node):
    second = add_link(node, "eth1")
    node.ip("link set eth1 address 02:00:00:00:00:01")
    daemon = Daemon(node, "", settings='[capture]\ninterfaces = ["eth0"]')

    def seen_after(settings):
        daemon.write_settings(f"[capture]\n{settings}")
        daemon.command("reload")
        second.send(register(), packets.ip("203.0.113.1", node.address, 4, register()))
        return settled(daemon, node)["seen"]["register"]
    assert seen_after('interfaces = ["eth0", "eth1"]') == 1
    assert seen_after('interfaces = ["eth0"]\ntunnels = ["ipip"]') == 1
    assert seen_after('tunnels = ["ipip"]') == 3


def test_an_interface_that_is_not_there_is_named(node):
    daemon = Daemon(node, "", settings='[capture]\ninterfaces = ["eht0"]', start=False)
    done = daemon.command("run", check=False)
    assert done.returncode != 0
    assert 'no interface "eht0"' in done.stderr and "eth0" in done.stderr


def test_a_mirror_port_shows_another_hosts_traffic(node):
    mirror = add_link(node, "eth1")
    daemon = Daemon(node, "", settings="""[capture]
        interfaces = ["eth1"]
        sbc_addresses = ["192.0.2.50"]
        promiscuous = true""")
    request, other = messages.request("REGISTER"), ("192.0.2.50", 5060)
    for packet in (packets.udp(PHONE, other, request),
                   packets.udp(other, PHONE, messages.response(request))):
        mirror.send_frame(ethernet(vlan(typed(packet)), to=packets.OTHER_MAC))
    daemon.wait_for_verified(1)
    assert "promiscuity 1" in node.run("ip", "-d", "link", "show", "eth1").stdout


@pytest.mark.parametrize("opened", [False, True])
def test_tunnels_are_opened_only_when_named_and_only_for_their_senders(node, opened):
    daemon = Daemon(node, "", settings="""[capture]
        tunnels = ["ipip", "gre", "erspan", "vxlan", "gtp"]
        tunnel_senders = ["203.0.113.1"]""" if opened else "")
    cable = Cable(node)
    for sender in ("203.0.113.1", "203.0.113.2"):
        def outer(protocol, payload):
            return packets.ip(sender, node.address, protocol, payload)

        def on_port(port, payload):
            return packets.udp((sender, port), (node.address, port), payload)
        inner = register()
        cable.send(
            outer(4, register()), outer(41, register(PHONE6, SBC6)),
            outer(47, bytes(2) + typed(register())),
            outer(47, b"\x10\x00\x88\xbe" + bytes(12) + ethernet(typed(register()))),
            on_port(4789, b"\x08" + bytes(7) + ethernet(typed(register()))),
            on_port(2152, struct.pack("!BBHI", 0x30, 0xFF, len(inner), 1) + inner),
            outer(1, b"\x03\x03" + bytes(6) + register()))
    assert settled(daemon, node)["seen"]["register"] == (6 if opened else 0)


def test_fragments_count_once_in_any_order_and_an_unfinished_start_counts(node, sbc):
    daemon = Daemon(node, "")
    cable, shuffler = Cable(node), random.Random(4)
    began = time.monotonic()
    for source, destination in FAMILIES:
        for ident in range(1, 11):
            invite = messages.request("INVITE", body="v=0\r\n" * 900)
            pieces = packets.fragments(source, destination, invite, ident, 1280)
            cable.send(*shuffler.sample(pieces, len(pieces)))
        unfinished = messages.request("REGISTER", body="x" * 2000)
        cable.send(packets.fragments(source, destination, unfinished, 99, 1280)[0])

    # A datagram whose fragments a stall kept apart for so long is taken for unfinished too.
    stalls = (time.monotonic() - began) // 0.25
    status = status_when(daemon, lambda status: status["seen"]["register"] == 2, "the starts")
    assert status["seen"]["invite"] == sbc.count("INVITE") == 20
    assert 2 <= status["capture"]["fragments_incomplete"] <= 2 + stalls


@pytest.mark.parametrize("source, destination", FAMILIES)
def test_a_flood_gains_nothing_from_fragments_or_extension_headers(node, sbc, source, destination):
    daemon = Daemon(node, FOUR_REGISTERS)
    cable, idents = Cable(node), iter(range(1, 10_000))

    def arrives(size, method="REGISTER"):
        before = sbc.count()
        message = messages.request(method, body="x" * 1500)
        cable.send(*reversed(packets.fragments(source, destination, message, next(idents), size)))
        return sbc.count() > before
    wait_for(lambda: not arrives(1280), "a drop")

    daemon.wait_for_block(address=source[0], port=source[1])
    assert not any(arrives(size) for size in (8, 16, 1280))
    assert arrives(1280, "BYE")
    if ":" in source[0]:
        flooder = Phone(node, "2001:db8:2::7", device="1002@acme.example")
        flooder.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_DSTOPTS, b"\0\0\1\4\0\0\0\0")
        assert flooder.reaches(sbc, "REGISTER")
        flooder.send_until_dropped(sbc, "REGISTER")


def test_fragments_over_the_cap_show_in_status_and_count_against_their_sender(node):
    daemon = Daemon(node, FOUR_REGISTERS, settings="[caps]\nfragments = 4")
    message = messages.request("REGISTER", body="x" * 2000)
    Cable(node).send(*(packets.fragments(PHONE, SBC, message, ident, 1280)[0]
                       for ident in range(30)))

    daemon.wait_for_block(address=PHONE[0])
    status = status_when(daemon, lambda status: status["seen"]["register"] == 30, "every start")
    assert (status["capture"]["fragments_over_cap"], status["capture"]["datagrams_held"]) == (26, 4)
    assert "fragments over cap" in daemon.command("status").stdout


@pytest.mark.threads
@pytest.mark.parametrize("address", [PHONE[0], PHONE6[0]])
def test_a_blocked_flood_is_left_in_the_kernel(node, sbc, address):
    daemon = Daemon(node, "[device.per_second]\nregistrations = 4",
                    settings='[block]\ndurations = ["10m"]')
    flooder = Phone(node, address, 5070)
    neighbour = Phone(node, address, 5072, "1002@acme.example")
    flooder.send_until_dropped(sbc, "REGISTER")
    message = flooder.request("REGISTER")

    def is_shed():
        """While the daemon is stopped its filter stays, and the ring keeps what that lets by."""
        before = settled(daemon, node)["seen"]
        flooder.send(message, 400)
        read = settled(daemon, node)["seen"]
        with daemon.process.paused():
            flooder.send(message, 1000)
            flooder.send("BYE")
            neighbour.send("REGISTER")
        after = settled(daemon, node)["seen"]
        assert after["other"] == before["other"] + 1
        return after["register"] == read["register"] + 1
    wait_for(is_shed, "the flooder's REGISTERs alone to be shed", every=0.3)

    wait_for(lambda: daemon.blocks(port=5070)[0]["dropped"] >= 1400, "the kernel's count")

    def is_seen():
        before = settled(daemon, node)["seen"]["register"]
        flooder.send(message)
        return settled(daemon, node)["seen"]["register"] > before
    wait_for(is_seen, "shedding to end by itself")
