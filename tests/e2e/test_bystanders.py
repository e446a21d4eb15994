"""Nobody else is hurt, and no trick gets a flooder through."""

import time

import pytest

from rig import (FORGED, FORGED6, LARGE_RING, LONG_BLOCKS, Daemon, Phone, Sbc, flood, messages,
                 sipp, wait_for)

FOUR_A_MINUTE = "[device.per_minute]\nregistrations = 4"
OFFICE = "203.0.113.7"


def wait_until_seen(daemon, kind, count):
    wait_for(lambda: daemon.status()["seen"][kind] >= count, f"{count} of {kind} to be seen")


@pytest.mark.threads
def test_one_looping_phone_does_not_cost_the_office_anything(node, sbc):
    daemon = Daemon(node, settings=LARGE_RING + LONG_BLOCKS)
    office = [Phone(node, OFFICE, 20000 + desk, f"{desk}@acme.example") for desk in range(300)]
    for phone in office:
        assert phone.ask("REGISTER") == 401
        phone.register()
    daemon.wait_for_verified(300)
    assert daemon.blocks() == []
    looper = office.pop()

    flood(node, looper.request("REGISTER"), OFFICE, looper.port, rate=200)
    looper.send_until_dropped(sbc, "REGISTER")

    assert looper.reaches(sbc, "INVITE")
    assert all(phone.reaches(sbc, "REGISTER") for phone in office[::10])
    daemon.wait_for_block()
    assert {(block["port"], block["drops"]) for block in daemon.blocks()} <= {
        (looper.port, "register")}


@pytest.mark.parametrize("sources, port, blocked, neighbour", [
    (OFFICE, 0, OFFICE, OFFICE),
    ("2001:db8:1:2::/64", 5070, "2001:db8:1:2::/64", "2001:db8:1:2::7"),
], ids=["a new port each time", "a new address in the prefix each time"])
@pytest.mark.xdp
def test_a_hopping_flooder_is_blocked_by_address_and_a_verified_phone_there_calls(
        node, sources, port, blocked, neighbour):
    daemon = Daemon(node, settings=LONG_BLOCKS)
    sipp.sbc(node, ipv6=":" in sources)
    phone = sipp.Phone(node, neighbour, 1000)
    phone.register()
    daemon.wait_for_verified(1)

    flood(node, messages.request("INVITE", "1002@acme.example"), sources, port, rate=500)
    wait_for(lambda: daemon.wait_for_block(address=blocked, port=None)["dropped"], "drops")

    assert phone.call(4, rate=20, retransmit=False).wait() == sipp.Outcome(completed=4, failed=0)
    assert Phone(node, neighbour, 1001, "1003@acme.example").ask("INVITE", seconds=0.3) is None


@pytest.mark.parametrize("sources, address", [(FORGED, OFFICE), (FORGED6, "2001:db8:2::7")])
def test_the_gate_holds_a_forged_flood_while_a_registered_phone_calls(node, sources, address):
    limit = 200
    daemon = Daemon(node, f"[system.per_second]\nregistrations = {limit}")
    sbc = Sbc(node)
    sipp.Phone(node, address, 5062).register()
    daemon.wait_for_verified_in_kernel(address, 5062)
    lines = len(daemon.log.splitlines())

    began = time.monotonic()
    flooder = flood(node, messages.request("REGISTER", "u#######@r#######.example"), sources)
    wait_for(lambda: daemon.status()["firewall"]["dropped_by_gate"] > limit, "the gate to drop")
    calls = sipp.Phone(node, address, 5062).call(8, rate=8, retransmit=False).wait()
    sent = flooder.stop()
    passed = sbc.count("REGISTER") - 1
    seconds = time.monotonic() - began

    assert calls == sipp.Outcome(completed=8, failed=0)
    # The gate starts with a second's worth in hand.
    assert 0 < passed <= limit * (seconds + 1)
    assert passed < sent - limit
    assert daemon.blocks() == []
    assert len(daemon.log.splitlines()) - lines < 10


def test_the_gate_follows_a_reload(node, sbc):
    daemon = Daemon(node, "[system.per_minute]\nregistrations = 100_000")
    message = messages.request("REGISTER", "u####@r####.example")
    flood(node, message, FORGED, count=200, rate=2000).wait()
    assert sbc.count() == 200

    daemon.write("system.toml", "[system.per_minute]\nregistrations = 10")
    daemon.command("reload")
    flood(node, message, FORGED, count=200, rate=2000).wait()

    assert sbc.count() < 200 + 20


@pytest.mark.xdp
def test_a_trusted_carrier_is_never_blocked(node, sbc):
    daemon = Daemon(node, f"{FOUR_A_MINUTE}\n[system.per_minute]\ntotal_packets = 50",
                    settings='trusted = ["203.0.113.0/28"]')
    carrier = Phone(node, "203.0.113.5", 5060)

    flood(node, carrier.request("REGISTER"), carrier.address, count=200, rate=2000).wait()
    carrier.send("REGISTER", times=100)
    in_its_name = Phone(node, "198.51.100.9").request("REGISTER", via="203.0.113.5:5060")
    Phone(node, "198.51.100.9", 5070).send_until_dropped(sbc, in_its_name)

    assert carrier.reaches(sbc, "REGISTER")
    assert sbc.count(address=carrier.address) == 301
    daemon.wait_for_block()  # the drop may have been the gate's
    assert [block["address"] for block in daemon.blocks()] == ["198.51.100.9"]


def test_a_200_sent_inbound_verifies_nobody(node):
    daemon = Daemon(node)
    Sbc(node, answer=None)
    pretender = Phone(node, "198.51.100.9", 5060)
    register = pretender.request("REGISTER", headers=messages.CREDENTIALS)
    accepted = messages.response(register)

    pretender.send(register)
    pretender.send(accepted)
    flood(node, accepted, node.address, 5060, count=1).wait()
    pretender.send("INVITE")
    wait_until_seen(daemon, "invite", 1)

    assert daemon.status()["verified"] == 0


def test_unregistering_ends_verification(node, sbc):
    daemon = Daemon(node)
    phone = Phone(node, OFFICE, 5062)
    phone.register()
    daemon.wait_for_verified_in_kernel(OFFICE, 5062)

    phone.register(expires=0)

    daemon.wait_for_verified(0)
    daemon.wait_for_verified_in_kernel(OFFICE, 5062, holds=False)


@pytest.mark.parametrize("disguise", [
    lambda message: b"\r\n" + message,
    lambda message: message.replace(b"REGISTER", b"register"),
], ids=["after a CRLF", "in lower case"])
@pytest.mark.parametrize("plain_at_first", [False, True], ids=["from the start", "once blocked"])
def test_a_disguised_method_is_still_stopped(node, sbc, disguise, plain_at_first):
    daemon = Daemon(node, FOUR_A_MINUTE)
    flooder = Phone(node, "198.51.100.9", 5070)
    if plain_at_first:
        flooder.send_until_dropped(sbc, "REGISTER")

    flooder.send_until_dropped(sbc, disguise(flooder.request("REGISTER")))

    assert daemon.wait_for_block(drops="all")["limit"] == "per_minute.registrations"


@pytest.mark.parametrize("address", ["198.51.100.7", "2001:db8:1:2::7"])
@pytest.mark.parametrize("layout, settings", [
    ("bridge", ""),
    ("dnat", ""),
    ("dnat", '[capture]\nsbc_addresses = '
             '["192.0.2.1", "2001:db8::1", "192.0.2.130", "2001:db8:0:1::2"]'),
], ids=["bridge", "dnat", "dnat with both sides listed"])
def test_in_a_container_each_packet_counts_once_and_blocks_hold(network, layout, settings, address):
    node = network.add_node(layout)
    daemon = Daemon(node, FOUR_A_MINUTE, settings=settings)
    sbc = Sbc(node)
    phone = Phone(node, address, 5062, "1002@acme.example")
    flooder = Phone(node, address, 5070)

    flooder.send(flooder.request("REGISTER"), times=4)  # retransmissions, alike to the byte
    phone.register()
    daemon.wait_for_verified(1)
    assert daemon.status()["seen"]["register"] == 5
    assert daemon.blocks() == []

    flooder.send_until_dropped(sbc, "REGISTER")
    assert phone.reaches(sbc, "REGISTER")


def test_an_access_list_blocks_those_outside_it(node, sbc):
    daemon = Daemon(node, documents={"accounts/acme.toml": """
        realms = ["acme.example"]
        access_lists = { order = "allow,deny", cidrs = ["203.0.113.0/24"] }"""})

    Phone(node, "198.51.100.9", 5070).send_until_dropped(sbc, "REGISTER")

    assert Phone(node, OFFICE).ask("REGISTER") == 401
    assert daemon.wait_for_block(cause="access_list")["address"] == "198.51.100.9"
