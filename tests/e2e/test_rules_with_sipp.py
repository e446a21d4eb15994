"""Rules and tiers stop the right INVITEs, and calls in progress end cleanly."""

import time

from rig import Daemon, sipp, wait_for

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
window = "1h"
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
    sipp.sbc(node)
    phones = [sipp.Phone(node, "203.0.113.7", 5061 + n, f"100{n}@acme.example") for n in (1, 2)]
    for phone in phones:
        phone.register()
    daemon.wait_for_verified(2)
    return daemon, *phones


def is_stopped(phone, number="2000"):
    return phone.call(number=number, rate=50, patience=0.5).wait().failed == 1


def test_calls_at_once_stops_new_invites_until_there_is_room(node):
    daemon, first, second = start(node, at_once=CALLS_AT_ONCE)
    assert first.call(3, rate=5).wait().completed == 3  # one after another
    assert daemon.blocks() == []

    # The third crosses the limit, and has reached the SBC when it is seen.
    in_progress = first.call(3, rate=20, hold=3)
    block = daemon.wait_for_block(port=first.port)

    assert (block["cause"], block["limit"], block["drops"]) == ("rule", "at_once", "invite")
    assert in_progress.wait() == sipp.Outcome(completed=3, failed=0)
    wait_for(lambda: daemon.blocks() == [], "the block to be lifted")
    assert first.call(retransmit=False).wait().completed == 1
    assert second.call(retransmit=False).wait().completed == 1


def test_calls_at_once_drops_the_invites_after_the_one_that_crosses(node):
    _, first, _ = start(node, at_once=CALLS_AT_ONCE)

    calls = first.call(5, rate=2, hold=3, patience=2, retransmit=False).wait()

    assert calls == sipp.Outcome(completed=3, failed=2)


def test_an_hourly_rule_counts_only_calls_abroad_of_one_device(node):
    wait_for(lambda: time.time() % 3600 < 3580, "the hour not to be about to end")
    daemon, first, second = start(node, abroad=CALLS_ABROAD)
    assert first.call(3, rate=20).wait().completed == 3
    assert first.call(2, rate=20, number=ABROAD).wait().completed == 2
    assert daemon.blocks() == []

    in_progress = first.call(rate=20, number=ABROAD, hold=1)
    block = daemon.wait_for_block(port=first.port)

    assert (block["cause"], block["limit"], block["drops"]) == ("rule", "abroad", "invite")
    assert in_progress.wait().completed == 1
    assert is_stopped(first, ABROAD)
    assert second.call(rate=20, number=ABROAD).wait().completed == 1


def test_a_tier_stops_invites_when_the_bucket_is_empty(node):
    daemon, first, of_a_higher_tier = start(node, TIERS)

    in_progress = first.call(3, rate=4, hold=1, patience=2, retransmit=False)
    block = daemon.wait_for_block(port=first.port)

    assert (block["scope"], block["drops"]) == ("tier", "invite")
    assert in_progress.wait().completed >= 2
    assert is_stopped(first)
    first.register()
    assert of_a_higher_tier.call(4, rate=20).wait().completed == 4
