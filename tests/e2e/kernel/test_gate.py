"""Under a flood from forged sources, real senders get in by their lanes."""

import re
import time

import pytest

from rig import (FORGED, FORGED6, LARGE_RING, Daemon, Phone, Sbc, flood, messages, newcomers,
                 wait_for)
from rig.polling import PATIENCE

LIMIT = 100
SYSTEM = f"[system.per_second]\nregistrations = {LIMIT}\ntotal_packets = {2 * LIMIT}\n"
FORGED_REGISTER = messages.request("REGISTER", "u#######@r#######.example")

pytestmark = pytest.mark.xdp


def lanes(daemon):
    return {lane["lane"]: lane for lane in daemon.status()["gate"]["lanes"]}


def start_flood(daemon, message=FORGED_REGISTER, sources=FORGED, **options):
    flooder = flood(daemon.host, message, sources, rate=5000, seconds=120, **options)
    wait_for(lambda: daemon.status()["gate"]["flood"], "the flood to be noticed")
    return flooder


@pytest.mark.parametrize("sources, office", [(FORGED, "203.0.113.{}"),
                                             (FORGED6, "2001:db8:2:{}::7")])
def test_new_phones_register_and_the_flood_stays_within_the_limit(node, sbc, sources, office):
    daemon = Daemon(node, SYSTEM, settings=LARGE_RING)
    flooder = start_flood(daemon, sources=sources)
    phones = [Phone(node, office.format(n), device=f"{n}@acme.example") for n in range(1, 6)]

    assert None not in newcomers.register_all(phones)

    daemon.wait_for_verified(5)
    flooder.stop()
    times = [arrival.time for arrival in sbc.arrivals("REGISTER")]
    assert min(later - earlier for earlier, later in zip(times, times[LIMIT:])) > 0.9
    wait_for(lambda: lanes(daemon)["retransmitted"]["passed"], "the phones to be counted")
    assert wait_for(lambda: daemon.command("events").stdout.count("the gate drops")) == 1


@pytest.mark.parametrize("message", [messages.request("OPTIONS", "u#######@acme.example"),
                                     messages.response(FORGED_REGISTER)],
                         ids=["requests", "responses"])
def test_tcp_and_answers_to_the_sbc_lose_nothing(node, sbc, message):
    daemon = Daemon(node, SYSTEM)
    start_flood(daemon, message)
    callee = Phone(node, "203.0.113.7", 5060)

    Phone(node, "203.0.113.8", transport="tcp").register()
    sbc.send(messages.request("OPTIONS"), callee.address, callee.port)

    assert callee.reaches(sbc, messages.response(callee.receive()))
    wait_for(lambda: lanes(daemon)["connection"]["passed"], "the SYN to be counted")
    assert lanes(daemon)["connection"]["dropped"] == 0


@pytest.mark.parametrize("shape", [
    {"shape": "twice"}, {"message": b"SYN"}, {"message": b"\r\n\x00 #######" * 20}],
    ids=["twice", "syn", "garbage"])
def test_no_shape_of_flood_shuts_out_a_known_address(node, sbc, shape):
    daemon = Daemon(node, SYSTEM)
    assert newcomers.register(Phone(node, "203.0.113.7", 5062))
    daemon.wait_for_verified(1)
    start_flood(daemon, **shape)

    for port in range(6000, 6003):
        assert Phone(node, "203.0.113.7", port).reaches(sbc, "REGISTER")
    Phone(node, "203.0.113.7", transport="tcp").register()


def test_a_flood_of_fragments_leaves_room_to_reassemble_a_phones_request(node, sbc):
    daemon = Daemon(node, SYSTEM)
    phone = Phone(node, "203.0.113.7", 5062)
    assert newcomers.register(phone)
    daemon.wait_for_verified(1)

    start_flood(daemon, FORGED_REGISTER.ljust(1400), shape="fragments")

    large = phone.request("INVITE", headers={"Subject": "x" * 4000})
    assert all(phone.reaches(sbc, large) for _ in range(5))
    assert newcomers.register(Phone(node, "203.0.113.8", device="1002@acme.example"))


@pytest.mark.parametrize("source", ["198.51.100.7", "2001:db8:1::7"])
def test_a_dropped_datagram_leaves_no_fragments_and_other_ports_lose_none(node, sbc, source):
    daemon = Daemon(node, SYSTEM)
    other_service = node.udp(node.address_for(source), 5999)
    other_service.settimeout(PATIENCE)
    sender = Phone(node, source, 5070)
    large = sender.request("REGISTER", headers={"Subject": "x" * 4000})
    assert sender.reaches(sbc, large)
    daemon.command("block", source)

    sender.send(large, times=2000)

    held = node.run("cat", "/proc/net/sockstat", "/proc/net/sockstat6").stdout
    assert sum(map(int, re.findall(r"FRAG6?: inuse (\d+)", held))) < 500
    for _ in range(20):
        sender.socket.sendto(large, other_service.getsockname())
        assert other_service.recv(65535) == large


def test_a_flooder_is_caught_inside_the_flood(node):
    Sbc(node, answer=None)
    daemon = Daemon(node, SYSTEM + "[device.per_second]\nregistrations = 4")
    start_flood(daemon)
    flooder = Phone(node, "198.51.100.7", 5070)

    flood(node, flooder.request("REGISTER", call_id="########"), flooder.address, 5070, rate=100)

    assert daemon.wait_for_block()["address"] == flooder.address


def test_a_burst_leaves_strangers_room_in_the_rest_of_the_minute(node, sbc):
    daemon = Daemon(node, "[system.per_minute]\nregistrations = 1200")
    began = time.monotonic()
    flood(node, FORGED_REGISTER, FORGED, count=5000, rate=20_000).wait()
    # Strangers may send 600 at once. The gate starts to pace them once they have used half of that.
    assert 300 <= sbc.count() <= 600 + 20 * (time.monotonic() - began)

    stranger = Phone(node, "203.0.113.7")
    wait_for(lambda: stranger.reaches(sbc, "REGISTER"), "room for a stranger", every=0.3)
    wait_for(lambda: sum(lanes(daemon)["other"][key] for key in ("passed", "dropped")) > 5000,
             "every packet to be counted in its lane")


def test_a_flood_through_an_ipv6_prefix_is_blocked_but_for_its_customers(node, sbc):
    daemon = Daemon(node, "[source.per_minute]\nregistrations = 20")
    assert newcomers.register(Phone(node, "2001:db8:2:1::7", 5062))
    daemon.wait_for_verified(1)

    flood(node, FORGED_REGISTER, "2001:db8:2::/48", count=200, rate=1000).wait()

    daemon.wait_for_block(address="2001:db8:2::/48")
    Phone(node, "2001:db8:2:2::7").send_until_dropped(sbc, "REGISTER")
    assert Phone(node, "2001:db8:2:1::8").reaches(sbc, "REGISTER")
    assert Phone(node, "2001:db8:1::8").reaches(sbc, "REGISTER")
