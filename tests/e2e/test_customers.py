"""Real clients behind a real NAT, against Kamailio with digest authentication.

The limits are the shipped ones unless a test says otherwise. With FULL_LENGTH=1, the long stories
take as long as they do in life.
"""

import os
import time

import pytest

from rig import LARGE_RING, LONG_BLOCKS, Daemon, messages, wait_for
from rig.baresip import Baresip
from rig.customer import Customer
from rig.office import Office
from rig.registrar import PROVIDER, Backend, Registrar

DESKS = [f"{3000 + number}" for number in range(300)]


@pytest.fixture
def office(network):
    return Office(network)


@pytest.fixture
def backend(node):
    return Backend(node)


@pytest.fixture
def registrar(node, backend):
    return Registrar(node, node.address)


@pytest.fixture
def daemon(node):
    return Daemon(node, settings=LARGE_RING)


@pytest.fixture
def full_length():
    return os.environ.get("FULL_LENGTH") == "1"


def equipment(office, node, **options):
    return Customer(office.lan, office.private_address, node, **options)


def completes(run, count, seconds=60):
    outcome = run.wait(seconds)
    return (outcome.completed, outcome.failed) == (count, 0)


def expect_untouched(daemon):
    assert daemon.blocks_so_far() == daemon.blocks() == []
    assert daemon.status()["firewall"]["dropped_by_blocks"] == 0


def hold_resume_and_hang_up(phone, backend):
    for command, method in (("hold", "ACK"), ("resume", "ACK"), ("hangup", "BYE")):
        before = backend.transactions(method)
        phone.command(command)
        wait_for(lambda: backend.transactions(method) - before, f"the {method} of {command}")


def test_a_phone_with_200_busy_lamps_boots_and_takes_a_call(network, node, daemon, registrar,
                                                            backend, office):
    phone = Baresip(office, node, lamps=200)
    wait_for(lambda: backend.lamps_lit() == 200, "each lamp's NOTIFY to be taken", every=0.5)
    colleague = Baresip(Office(network, 1), node, ["1002"])
    colleague.wait_until_registered()
    colleague.call("1001")
    colleague.command("hangup")
    wait_for(lambda: phone.events("CALL_CLOSED"), "the call to end")
    expect_untouched(daemon)


@pytest.mark.parametrize("users", [DESKS[:10], ["1001"] * 10], ids=["ten names", "one name"])
def test_a_phone_with_ten_lines_boots_and_calls(node, daemon, registrar, backend, office, users):
    phone = Baresip(office, node, users)
    phone.wait_until_registered()
    phone.call()
    hold_resume_and_hang_up(phone, backend)
    expect_untouched(daemon)


def test_a_pbx_rings_a_group_of_15_and_places_a_call_a_second(node, daemon, registrar, office,
                                                              full_length):
    pbx = equipment(office, node)
    assert completes(pbx.register("pbx"), 1)
    assert completes(pbx.call(*["pbx"] * 15), 15)
    calls = 70 if full_length else 2
    assert completes(pbx.call(*["pbx"] * calls, rate=1, seconds=calls / 10), calls, 60 + calls)
    expect_untouched(daemon)


def test_an_office_of_300_registers_again_after_the_sbc_hung(node, daemon, registrar, backend,
                                                             office, full_length):
    seconds = 30 if full_length else 4
    equipment(office, node).keep_registered(DESKS, seconds)
    phone = Baresip(office, node, seconds=seconds)
    everybody = {*DESKS, "1001"}
    wait_for(lambda: registrar.users() == everybody, "the office to boot")
    with registrar.process.paused():
        time.sleep(420 if full_length else 5)
        before = len(registrar.registrations())
    # After an outage, baresip waits for up to several minutes by itself.
    wait_for(lambda: registrar.users(before) >= set(DESKS), "the office to be back", seconds=60)
    wait_for(lambda: registrar.users(before) == everybody, "baresip to be back", seconds=600)
    phone.call()
    hold_resume_and_hang_up(phone, backend)
    expect_untouched(daemon)


def test_the_nat_moves_300_phones_and_a_call_to_new_ports(node, daemon, registrar, backend, office):
    equipment(office, node).keep_registered(DESKS, 3)
    phone = Baresip(office, node)
    wait_for(lambda: registrar.users() == {*DESKS, "1001"}, "the office to boot")
    daemon.wait_for_verified(301)
    phone.call()
    last_old_port = 19_999
    office.move_ports()
    hold_resume_and_hang_up(phone, backend)
    wait_for(lambda: {user for user, port in registrar.registrations() if port > last_old_port}
             >= set(DESKS), "the office to register from its new ports")
    daemon.wait_for_verified(601)
    expect_untouched(daemon)


def test_one_user_of_a_push_gateway_loops_and_the_others_register_and_call(
        node, daemon, registrar, backend, office, full_length):
    gateway = equipment(office, node)
    others = DESKS if full_length else DESKS[:20]
    assert completes(gateway.register("looper", *others), 1 + len(others))
    before = len(registrar.registrations())
    users = [user for other in others for user in (*["looper"] * 19, other)]
    # The loop goes on until the test has seen the kernel drop it.
    run = gateway.call_and_register(others[0], users + ["looper"] * 1500, rate=150, seconds=2)
    wait_for(lambda: registrar.users(before) >= set(others), "the other users to register",
             seconds=30 + len(users) / 150)
    assert {block["device"] for block in daemon.blocks_so_far()} == {"looper@acme.example"}
    wait_for(lambda: daemon.status()["firewall"]["dropped_by_blocks"], "a drop")
    wait_for(lambda: backend.transactions("BYE"), "the call that was up to be refreshed and ended")
    run.process.kill()
    assert completes(gateway.call(*others[:5]), 5)


def test_a_softphone_on_tcp_loops_on_register_and_its_call_carries_on(node, daemon, registrar,
                                                                      backend, office, full_length):
    rate, seconds = (30, 100) if full_length else (100, 2)
    loops = rate * (seconds + 1)
    run = equipment(office, node, transport="tcp").call_and_register(
        "1001", ["1001"] * loops, rate=rate, seconds=seconds)
    assert completes(run, 1 + loops, 60 + seconds)
    assert len(backend.transactions("BYE")) == 1
    last_refresh = backend.arrivals("UPDATE")[0]  # any other is a retransmission
    assert all(block["since"] > last_refresh.time for block in daemon.blocks_so_far())
    assert "registrations" in daemon.command("events").stdout


@pytest.mark.parametrize("transport, port", [("udp", 5060), ("tcp", 5060), ("tcp", 5090)])
def test_a_provider_that_nobody_listed_sends_a_burst_of_calls(node, daemon, registrar, backend,
                                                              transport, port):
    provider = Registrar(node.outside, PROVIDER, port=port)
    backend.have_registrar_register(f"sip:{PROVIDER}:{port};transport={transport}")
    wait_for(provider.users, "the SBC to register")
    daemon.wait_for_verified(1)
    callers = [f"+4420794{number:05}" for number in range(110)] + ["anonymous"] * 40
    assert completes(Customer(node.outside, PROVIDER, node).call(*callers, rate=300), len(callers))
    expect_untouched(daemon)


ONE_CALL_ONLY = pytest.mark.parametrize("name, text", [
    ("system.toml", "[device.per_minute]\ninvites = 1"),
    ("system.toml", "[[tiers.by_action]]\ntier = 1\nlimit_per_hour = 1\nactions = ['INVITE']"),
    ("rules/one.toml", """algorithm = "leaky_bucket"
        rate = 0.001
        key = "{{ device }}"
        when = [{ left = "{{ method }}", op = "==", right = "INVITE" }]"""),
    ("rules/one.toml", 'algorithm = "connections"\nconn = 1\nkey = "{{ device }}"'),
], ids=["fixed limit", "tier", "rule", "calls at once"])


@ONE_CALL_ONLY
def test_a_call_is_held_resumed_and_ended_while_the_kernel_drops_new_ones(node, registrar, backend,
                                                                          office, name, text):
    daemon = Daemon(node, "", documents={name: text})
    phone = Baresip(office, node)
    phone.wait_until_registered()
    phone.call()
    port = registrar.wait_for_source_port()
    phone.command("dial", "sip:2001@acme.example")
    daemon.wait_for_kernel(office.address, port)
    daemon.wait_for_block(port=port, drops="invite")
    phone.command("dial", "sip:2002@acme.example")
    wait_for(lambda: daemon.status()["firewall"]["dropped_by_blocks"], "a drop")
    phone.command("line", "1")
    hold_resume_and_hang_up(phone, backend)
    assert daemon.status()["seen"]["passed"] >= 2
    # A limit on calls at once has room again after the BYE, for a retransmission too.
    until = backend.arrivals("BYE")[0].time if "connections" in text else float("inf")
    assert not any(b"sip:2002@" in each.message and each.time < until
                   for each in backend.arrivals("INVITE"))


@ONE_CALL_ONLY
def test_session_timers_carry_on_while_the_kernel_drops_new_calls(node, registrar, backend, office,
                                                                  name, text):
    daemon = Daemon(node, "", documents={name: text})
    pbx = equipment(office, node)
    assert completes(pbx.register("pbx"), 1)
    with backend.refreshes_put_off():
        pbx.call(*["pbx"] * 4, rate=4, seconds=1.5, subject="in two fragments " * 90,
                 once_first_is_up=True)
        daemon.wait_for_kernel(office.address, registrar.wait_for_source_port())
    block = daemon.blocks_so_far()[0]
    wait_for(lambda: any(call.startswith("1-") for call, _ in backend.transactions("BYE")),
             "the first call to be refreshed and ended")
    assert {block["drops"] for block in daemon.blocks_so_far()} == {"invite"}
    # After a stall of SIPp, the first refresh may come before the call that is too many.
    early = any(";tag=" in messages.header(each.message, "To") and each.time < block["since"]
                for each in backend.arrivals("INVITE"))
    assert daemon.status()["seen"]["passed"] >= (1 if early else 2)
    assert daemon.status()["firewall"]["dropped_by_blocks"] > 0


@ONE_CALL_ONLY
def test_a_call_over_tcp_outlasts_the_calls_that_are_too_many(node, registrar, backend, office,
                                                              name, text):
    daemon = Daemon(node, "", documents={name: text})
    pbx = equipment(office, node, transport="tcp")
    assert completes(pbx.call(*["pbx"] * 4, rate=10, seconds=1, once_first_is_up=True), 4)
    daemon.wait_for_log("is reported and not blocked")


@pytest.mark.xdp
def test_a_call_carries_on_while_all_else_from_its_phone_is_dropped(node, registrar, backend,
                                                                    office):
    daemon = Daemon(node, "[device.per_minute]\ntotal_packets = 20", settings=LONG_BLOCKS)
    phone = equipment(office, node)
    assert completes(phone.register("1001"), 1)
    phone.call_and_register("1001", ["1001"] * 300, rate=200, seconds=3)
    daemon.wait_for_block(drops="all", held=False)
    wait_for(lambda: backend.transactions("BYE"), "the call to be refreshed and ended")
    assert daemon.status()["seen"]["passed"] >= 4


@pytest.mark.parametrize("defines", [
    ["NO_CONTACT"], ["REWRITE_CONTACT"], ["TWO_CHALLENGES"], ["HEP"]], ids=lambda each: each[0])
def test_phones_of_one_name_are_verified_whatever_the_registrar_answers(node, office, defines):
    daemon = Daemon(node, settings='hep.listen = "127.0.0.1:9060"')
    registrar = Registrar(node, node.address, *defines)
    phones = [Baresip(office, node, port=5070), Baresip(office, node, port=5074, transport="tcp")]
    daemon.wait_for_verified(2)
    wait_for(lambda: len({port for _, port in registrar.registrations()}) == 2, "both in the log")
    phones[0].process.stop()  # which unregisters it
    daemon.wait_for_verified(1)
    assert daemon.json("failing")["failing"] == []
    expect_untouched(daemon)


@pytest.mark.parametrize("seen", ["on the wire", "by HEP"])
def test_without_rport_the_port_that_sent_the_register_is_verified(node, office, seen):
    by_hep = 'hep.listen = "127.0.0.1:9060"\ncapture.interfaces = ["lo"]'
    daemon = Daemon(node, settings=by_hep if seen == "by HEP" else "")
    registrar = Registrar(node, node.address, "HONOUR_VIA", "HEP")
    phone = equipment(office, node, rport=False)
    office.forward(phone.port)
    assert completes(phone.register("1001"), 1)
    port = registrar.wait_for_source_port()
    assert port != phone.port
    daemon.wait_for_verified_in_kernel(office.address, port)
    daemon.wait_for_verified(1)


def test_a_phone_registers_by_udp_and_sends_a_large_invite_by_tcp(node, daemon, registrar, office):
    assert completes(equipment(office, node).register("1001"), 1)
    assert completes(equipment(office, node, transport="tcp").call("1001", subject="x" * 1400), 1)
    daemon.wait_for_verified(2)
    expect_untouched(daemon)


def test_a_right_password_with_an_old_nonce_is_no_failure(node, daemon, office):
    """Kamailio answers it just as it does a wrong one. A new nonce must outlast a stall."""
    registrar = Registrar(node, node.address, "NONCE_SECONDS=3")
    Baresip(office, node, DESKS[:20], seconds=5)
    wait_for(lambda: len(registrar.registrations()) >= 40, "a refresh of each line")
    assert daemon.json("failing")["failing"] == []
    expect_untouched(daemon)
