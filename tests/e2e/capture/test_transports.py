"""TCP, WebSocket and TLS, with SIPp and Kamailio."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from counts import settled, status_when
from rig import LARGE_RING, Daemon, Phone, Sbc, messages, sipp, wait_for
from stream_phone import (ROUTES, TRANSPORTS, StreamPhone, connections, documented_lines,
                          start_kamailio)

FOUR_REGISTERS = "[device.per_minute]\nregistrations = 4"
HEP = '[hep]\nlisten = "127.0.0.1:9060"\n'
OFFICE = "198.51.100.7"


def test_a_tcp_flood_is_cut_while_its_neighbour_calls(node, sbc):
    """The SBC is not SIPp, which exits when any of its connections is reset."""
    daemon = Daemon(node, FOUR_REGISTERS)
    calls = sipp.Phone(node, OFFICE, 5072, "1002@acme.example", "tcp").call(4, hold=0.3)

    sipp.Phone(node, OFFICE, 5070, transport="tcp").flood(2000, rate=200)

    block = daemon.wait_for_block(address=OFFICE)
    assert (block["port"], block["transport"], block["drops"]) == (5070, "tcp", "all")
    assert calls.wait() == sipp.Outcome(completed=4, failed=0)
    wait_for(lambda: not connections(node, OFFICE), "the SBC to have no connection left")
    assert len(daemon.blocks()) == 1


@pytest.mark.parametrize("layout", ["direct", "dnat"])
def test_blocked_connections_do_not_pile_up_at_the_sbc(network, layout):
    node = network.add_node(layout)
    Sbc(node)
    daemon = Daemon(node, FOUR_REGISTERS)
    for number in range(20):
        flooder = Phone(node, f"203.0.113.{number + 1}", device=f"{number}@a", transport="tcp")
        flooder.send(b"".join(flooder.request("REGISTER") for _ in range(5)))
        if number % 2:
            daemon.wait_for_block(address=flooder.address)
            flooder.socket.close()

    wait_for(lambda: len(daemon.blocks()) == 20, "20 blocks")
    wait_for(lambda: not any(connections(node, f"203.0.113.{number + 1}")
                             for number in range(20) if number % 2 or layout == "direct"),
             "the SBC to have no connection left")


def test_a_flood_of_new_connections_blocks_its_address(node, sbc):
    daemon = Daemon(node, "[source.per_minute]\ntotal_packets = 20")
    for _ in range(20):
        Phone(node, OFFICE, transport="tcp")
    with suppress(ConnectionResetError):  # the block may be quicker than connect() returns
        Phone(node, OFFICE, transport="tcp")

    assert daemon.wait_for_block(address=OFFICE, port=None)["scope"] == "source"
    assert Phone(node, "203.0.113.9", transport="tcp").ask("OPTIONS") == 200
    wait_for(lambda: not connections(node, OFFICE), "the SBC to have no connection left")
    late = node.outside.tcp(OFFICE)
    late.settimeout(0.2)
    with pytest.raises(OSError):
        late.connect((node.address, 5060))


def test_a_connection_counts_as_the_sbc_reads_it(node, sbc):
    phone = Phone(node, "2001:db8:1::7", transport="tcp")
    phone.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    older = phone.request("OPTIONS")
    phone.send(older[:100])
    daemon = Daemon(node, "", settings=LARGE_RING)

    phone.send(older[100:] + b"\r\n\r\n")
    for byte in phone.request("REGISTER"):
        phone.send(bytes([byte]))
    decoy = phone.request("REGISTER").decode()
    phone.send(b"".join(phone.request("INVITE", body=decoy * 3) for _ in range(150)))

    wait_for(lambda: sbc.count("INVITE") == 150, "the INVITEs")
    status = settled(daemon, node)
    assert [status["seen"][kind] for kind in ("register", "invite", "other")] == [1, 150, 0]
    assert status["capture"]["malformed"] == status["capture"]["stream_gaps"] == 0


def flood_beside_a_phone(daemon, node, transport, address):
    neighbour = StreamPhone(node, address, transport, f"phone@{transport}.example")
    flooder = StreamPhone(node, address, transport, f"flooder@{transport}.example")
    # Once it has registered, the address is a customer's, and the flooder would only be held.
    assert neighbour.ask("REGISTER") == 401

    assert flooder.flood_until_cut_off(daemon) >= 4

    block = daemon.wait_for_block(address=address, port=flooder.port)
    assert (block["key"], block["limit"]) == (flooder.device, "per_minute.registrations")
    neighbour.register()
    assert neighbour.ask("INVITE") == 200
    if transport != "udp":
        wait_for(lambda: len(connections(node, address)) == 1, "the flooder's connection to end")


def test_a_websocket_flood_is_cut_while_its_neighbour_calls(node):
    daemon = Daemon(node, FOUR_REGISTERS)
    start_kamailio(node)
    flood_beside_a_phone(daemon, node, "ws", OFFICE)
    assert (len(daemon.blocks()), daemon.status()["verified"]) == (1, 1)


def test_a_customers_connection_over_a_limit_stalls_and_carries_on(node, sbc):
    daemon = Daemon(node, FOUR_REGISTERS)
    Phone(node, OFFICE, device="1002@acme.example").register()
    daemon.wait_for_verified(1)
    phone = Phone(node, OFFICE, transport="tcp")

    def is_stalled():
        assert phone.ask("REGISTER") == 401
        return daemon.status()["firewall"]["dropped_by_blocks"]
    wait_for(is_stalled, "a stall")
    assert phone.ask("OPTIONS") == 200


@pytest.mark.parametrize("transport", ["tcp", "tls", "wss"])
def test_without_rport_the_connection_that_registered_is_verified(node, transport):
    daemon = Daemon(node, "", settings=HEP)
    start_kamailio(node, documented_lines()[0], ROUTES.replace("force_rport();", ""))
    phone = StreamPhone(node, OFFICE, transport)
    via = f"SIP/2.0/{transport.upper()} 10.0.0.2:5070;branch=z9hG4bK-1"

    assert phone.ask(phone.request("REGISTER", headers={**messages.CREDENTIALS, "Via": via})) == 200

    wait_for(lambda: f"{OFFICE} . tcp . {phone.port}" in daemon.table(), "it to be verified")
    daemon.wait_for_verified(1)


@pytest.mark.threads
def test_kamailios_mirror_gives_tls_phones_their_device_limits(node):
    daemon = Daemon(node, FOUR_REGISTERS, settings=HEP)
    start_kamailio(node, documented_lines()[0])
    flood_beside_a_phone(daemon, node, "tls", OFFICE)
    flood_beside_a_phone(daemon, node, "wss", "2001:db8:1::7")
    assert (len(daemon.blocks()), daemon.status()["verified"]) == (2, 2)


def test_what_kamailio_mirrors_counts_once_on_every_transport(node):
    daemon = Daemon(node, "", settings=HEP + 'key = "a long secret"')
    start_kamailio(node, "".join(documented_lines()))
    for transport in TRANSPORTS:
        for address in (OFFICE, "2001:db8:1::7"):
            phone = StreamPhone(node, address, transport)
            phone.register()
            assert phone.ask(phone.request("INVITE", body="v=0\r\n" * 500)) == 200

    def all_mirrored(status):
        return status["capture"]["hep"]["duplicates"] >= 24 and status["sent"]["responses"] >= 20
    status = status_when(daemon, all_mirrored, "Kamailio's copies")
    assert [status["seen"]["register"], status["seen"]["invite"]] == [10, 10]
    assert (status["sent"]["responses"], status["verified"]) == (20, 10)
    assert status["capture"]["hep"]["refused"] == status["capture"]["hep"]["malformed"] == 0
    assert "ignored" not in daemon.log


def test_without_hep_a_tls_flood_is_cut_by_its_records(node):
    daemon = Daemon(node, "[source.per_minute]\ntotal_packets = 40")
    start_kamailio(node)
    phone = StreamPhone(node, "203.0.113.9", "tls")
    flooder = StreamPhone(node, OFFICE, "tls")

    assert flooder.flood_until_cut_off(daemon) >= 30

    assert daemon.wait_for_block(address=OFFICE, port=flooder.port)["scope"] == "source"
    phone.register()


@pytest.mark.parametrize("mirrored", [False, True])
def test_300_tls_phones_behind_one_address_boot_under_the_shipped_limits(node, mirrored):
    daemon = Daemon(node, settings=LARGE_RING + (HEP if mirrored else ""))
    start_kamailio(node, documented_lines()[0] if mirrored else "")

    def boot(number):
        phone = StreamPhone(node, OFFICE, "tls", f"{number}@acme.example")
        assert phone.ask("REGISTER") == 401
        phone.register()
        assert [phone.ask("SUBSCRIBE"), phone.ask("SUBSCRIBE")] == [200, 200]
        return phone
    with ThreadPoolExecutor(8) as threads:
        phones = list(threads.map(boot, range(300)))

    assert [phone.ask("INVITE") for phone in phones[:40]] == [200] * 40
    status = settled(daemon, node)
    assert (daemon.blocks(), status["firewall"]["dropped_by_gate"]) == ([], 0)
    if mirrored:
        daemon.wait_for_verified(300)
    else:
        # However slow this machine was, all of it fits in one second of the shipped budget.
        assert 300 * 6 < status["seen"]["not_sip"] <= 3000


def test_streams_over_the_cap_show_in_status_and_count(node, sbc):
    daemon = Daemon(node, "", settings="[caps]\nstreams = 4")
    for _ in range(10):
        Phone(node, OFFICE, transport="tcp").send(messages.request("REGISTER")[:-2])

    status = settled(daemon, node)
    assert (status["capture"]["streams_over_cap"], status["capture"]["streams_held"]) == (6, 4)
    assert status["seen"]["register"] == 6
    assert "streams over cap" in daemon.command("status").stdout
