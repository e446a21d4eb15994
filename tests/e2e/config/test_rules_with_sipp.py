"""Rules and tiers stop the right INVITEs, and calls in progress end cleanly."""

from counts import settled
from rig import Daemon, Phone, Sbc, sipp, wait_for

CALLS_AT_ONCE = """
algorithm = "connections"
conn = 2
burst = 0
delay = 0
key = "{{ account }}"
when = [{ left = "{{ method }}", op = "==", right = "INVITE" }]
"""

CALLS_ABROAD = r"""
algorithm = "fixed_window"
count = 2
window = "8760h"  # so that no window ends during the test
key = "{{ device }}"
when = [{ left = "{{ method }}", op = "==", right = "INVITE" },
        { left = "{{ uri.user }}", op = "matches", right = '^(00|\+)' }]
"""

TIERS = """
[[tiers.by_action]]
tier = 1
actions = ["INVITE"]
limit_per_hour = 2
"""

ACCOUNT = {"accounts/acme.toml": 'realms = ["acme.example"]\n[devices.1002]\ntier = 2'}
ABROAD = "00442079460000"


def start(node, system="", **rules):
    """Returns the daemon and two registered phones of one account."""
    daemon = Daemon(node, system, documents={
        **ACCOUNT, **{f"rules/{name}.toml": text for name, text in rules.items()}})
    phones = [sipp.Phone(node, "203.0.113.7", 5061 + n, f"100{n}@acme.example") for n in (1, 2)]
    for phone in phones:
        phone.register()
    daemon.wait_for_verified(2)
    return daemon, *phones


def completed(phone, count=1, **options):
    """No INVITE is sent twice: a slow SBC would have it counted twice."""
    return phone.call(count, rate=50, retransmit=False, **options).wait().completed


def is_stopped(daemon, phone, number="2000"):
    """The kernel's count tells a dropped INVITE from a late answer."""
    daemon.wait_for_kernel(phone.address, phone.port)
    return (completed(phone, number=number, patience=0.2) == 0
            and wait_for(lambda: daemon.wait_for_block(port=phone.port)["dropped"], "a drop"))


def test_calls_at_once_stops_new_invites_until_there_is_room(node):
    sbc = Sbc(node)
    daemon, first, second = start(node, at_once=CALLS_AT_ONCE)
    assert completed(first, 3, at_once=1) == 3
    assert settled(daemon, node)["blocks"]["total"] == 0

    # These calls last until the test ends them. The third crosses the limit, and has reached the
    # SBC when it is seen.
    talker = Phone(node, "203.0.113.7", 5070, "1003@acme.example")
    talker.register()
    calls = ["one", "two", "three"]
    for call in calls:
        assert talker.ask(talker.request("INVITE", call_id=call)) == 200
    block = daemon.wait_for_block(port=talker.port)

    assert (block["cause"], block["limit"], block["drops"]) == ("rule", "at_once", "invite")
    daemon.wait_for_kernel(talker.address, talker.port)
    assert [talker.reaches(sbc, "INVITE") for _ in range(2)] == [False, False]
    for call in calls:
        assert talker.ask(talker.request("BYE", call_id=call, to_tag="sbc", cseq=2)) == 200
    wait_for(lambda: daemon.blocks() == [], "the block to be lifted")
    daemon.wait_for_kernel(talker.address, talker.port, holds=False)
    assert talker.reaches(sbc, "INVITE")
    assert completed(second) == 1


def test_a_fixed_window_counts_only_calls_abroad_of_one_device(node):
    sipp.sbc(node)
    daemon, first, second = start(node, abroad=CALLS_ABROAD)
    assert completed(first, 3) == 3
    assert completed(first, 2, number=ABROAD) == 2
    assert settled(daemon, node)["blocks"]["total"] == 0

    assert completed(first, number=ABROAD, hold=0.5) == 1
    block = daemon.wait_for_block(port=first.port)

    assert (block["cause"], block["limit"], block["drops"]) == ("rule", "abroad", "invite")
    assert is_stopped(daemon, first, ABROAD)
    assert completed(second, number=ABROAD) == 1


def test_a_tier_stops_invites_when_the_bucket_is_empty(node):
    sipp.sbc(node)
    daemon, first, of_a_higher_tier = start(node, TIERS)
    assert completed(first, 2) == 2

    assert completed(first, hold=0.5) == 1
    block = daemon.wait_for_block(port=first.port)

    assert (block["scope"], block["drops"]) == ("tier", "invite")
    assert is_stopped(daemon, first)
    first.register()
    assert completed(of_a_higher_tier, 4) == 4
