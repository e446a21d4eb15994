"""Who may send HEP, and what it does."""

import socket

import pytest

import packets
from counts import status_when
from rig import Daemon, Phone, messages

ONE_REGISTER = "[device.per_minute]\nregistrations = 1"
TLS_PORT = ("192.0.2.1", 5061)
PHONE = ("198.51.100.7", 40000)


def mirrored_flood(phone=PHONE, key=None):
    return [packets.hep(phone, TLS_PORT, messages.request("REGISTER", f"{phone[1]}@a"), key)
            for _ in range(3)]


def hep_when(daemon, **counts):
    return status_when(daemon, lambda status: counts.items() <= status["capture"]["hep"].items(),
                       f"HEP counts of {counts}")


def send_datagrams(sender, to, payloads):
    for payload in payloads:
        sender.sendto(payload, (to, 9060))


def test_only_loopback_may_send_by_default(node):
    daemon = Daemon(node, ONE_REGISTER, settings='[hep]\nlisten = "0.0.0.0:9060"')

    send_datagrams(node.outside.udp("203.0.113.9"), node.address, mirrored_flood())
    stranger = node.outside.tcp("203.0.113.9")
    stranger.connect((node.address, 9060))
    assert stranger.recv(1) == b""

    hep_when(daemon, refused=4, messages=0)
    daemon.wait_for_log("outside hep.senders, the last from 203.0.113.9")
    assert daemon.blocks() == []
    send_datagrams(node.udp("127.0.0.1"), "127.0.0.1", mirrored_flood())
    daemon.wait_for_block(address=PHONE[0], port=PHONE[1], transport="tcp")


def test_a_listed_sender_needs_the_key(node):
    daemon = Daemon(node, ONE_REGISTER, settings="""[hep]
        listen = "[::]:9060"
        senders = ["203.0.113.9"]
        key = "a long secret"
    """)
    listed = node.outside.udp("203.0.113.9")

    for key in (None, "a long", "a long secret!"):
        send_datagrams(listed, node.address, mirrored_flood(key=key))
    send_datagrams(node.udp("::1"), "::1", mirrored_flood(key="a long secret"))

    hep_when(daemon, refused=12, messages=0)
    assert daemon.blocks() == []
    send_datagrams(listed, node.address, mirrored_flood(key="a long secret"))
    daemon.wait_for_block(address=PHONE[0])
    assert "secret" not in daemon.log + daemon.command("status", "--json").stdout


def test_a_reload_changes_the_senders_and_the_key(node):
    listen = '[hep]\nlisten = "127.0.0.1:9060"\n'
    daemon = Daemon(node, ONE_REGISTER, settings=listen + 'key = "old"')
    former = node.tcp("127.0.0.1")
    former.connect(("127.0.0.1", 9060))
    former.sendall(mirrored_flood(key="old")[0])
    hep_when(daemon, messages=1)

    daemon.write_settings(listen + 'key = "new"\nsenders = ["127.0.0.2"]')
    daemon.command("reload")

    assert former.recv(1) == b""
    for key in ("old", "new"):
        send_datagrams(node.udp("127.0.0.2"), "127.0.0.1", mirrored_flood(key=key))
    hep_when(daemon, refused=3, messages=4)


@pytest.mark.threads
def test_hep_over_tcp_may_be_cut_anywhere_and_garbage_ends_only_its_connection(node):
    daemon = Daemon(node, ONE_REGISTER, settings='[hep]\nlisten = "127.0.0.1:9060"')
    broken, server = node.tcp("127.0.0.1"), node.tcp("127.0.0.1")
    for connection in (broken, server):
        connection.connect(("127.0.0.1", 9060))
    server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    stream = b"".join(mirrored_flood())

    server.sendall(stream[:3])
    broken.sendall(b"GET / HTTP/1.1\r\n\r\n")
    assert broken.recv(1) == b""
    send_datagrams(node.udp("127.0.0.1"), "127.0.0.1", [b"", b"HEP3", stream[:50]])
    server.sendall(stream[3:-9])
    hep_when(daemon, messages=2, malformed=4)
    server.sendall(stream[-9:])

    hep_when(daemon, messages=3)
    daemon.wait_for_block(address=PHONE[0])


def test_a_message_counts_once_whichever_copy_comes_first(node, sbc):
    daemon = Daemon(node, "", settings='[hep]\nlisten = "127.0.0.1:9060"')
    phone, server = Phone(node, *PHONE), node.udp("127.0.0.1")
    early, late = phone.request("INVITE"), phone.request("INVITE")

    def mirror(message):
        send_datagrams(server, "127.0.0.1", [
            packets.hep(PHONE, packets.SBC, message, protocol=socket.IPPROTO_UDP)])
    mirror(early)
    hep_when(daemon, messages=1)
    for message in (early, late, late):
        assert phone.ask(message) == 200
    mirror(late)
    mirror(late)

    assert hep_when(daemon, duplicates=3)["seen"]["invite"] == 3


def test_each_message_of_a_read_counts_once_however_it_is_mirrored(node):
    daemon = Daemon(node, "", settings='[hep]\nlisten = "127.0.0.1:9060"')
    server = node.udp("127.0.0.1")

    def read_of(*methods):
        return b"".join(messages.request(method) for method in methods)
    asterisk = read_of("OPTIONS", *["INVITE"] * 8)
    freeswitch = read_of(*["REGISTER"] * 40)
    send_datagrams(server, "127.0.0.1", [
        *[packets.hep(PHONE, TLS_PORT, asterisk)] * 9,
        *[packets.hep(PHONE, TLS_PORT, freeswitch[at:at + 4000])
          for at in range(0, len(freeswitch), 4000)],
        packets.hep(("::", 40000), ("::", 5061), read_of("INVITE"))])

    seen = hep_when(daemon, messages=49, duplicates=8, malformed=1)["seen"]
    assert (seen["invite"], seen["register"], seen["other"]) == (8, 40, 1)
    daemon.wait_for_log("no address for the peer")


def test_a_port_that_is_taken_is_named(node):
    node.udp("127.0.0.1", 9060)
    daemon = Daemon(node, "", settings='[hep]\nlisten = "127.0.0.1:9060"', start=False)
    done = daemon.command("run", check=False)
    assert done.returncode == 1
    assert "127.0.0.1:9060" in done.stderr and "hep.listen" in done.stderr
