"""Rules and tiers as documents, judged by `replay` on a capture's own clock."""

import pytest

from operator_files import Etc, Traffic

PHONE, COLLEAGUE, STRANGER = ("203.0.113.7", 5062), ("203.0.113.7", 5064), ("198.51.100.7", 5060)
ABROAD = "00442079460000"

INTERNATIONAL = r"""
    algorithm = "fixed_window"     # count, window | "leaky_bucket": rate, burst | "connections": conn, burst, delay
    count = 10
    window = "1h"
    key = "{{ device }}"
    scope = "account"              # or "global"
    error_handling = "exit"        # block; or "log", which only reports
    when = [{ left = "{{ method }}", op = "==", right = "INVITE" },
            { left = "{{ uri.user }}", op = "matches", right = '^(00|\+)' }]
"""  # noqa: E501


@pytest.fixture
def etc(tmp_path):
    return Etc(tmp_path, shipped=True)


@pytest.fixture
def traffic():
    made = Traffic()
    made.register(PHONE)
    made.register(COLLEAGUE, "1002@acme.example")
    return made


def calls_abroad(traffic, times):
    for number in traffic.every(10, times):
        traffic.call(PHONE, "+442079460000" if number % 2 else ABROAD)()
        traffic.call(PHONE, "2000")()


@pytest.mark.parametrize("shipped", [False, True], ids=["written", "shipped"])
def test_the_eleventh_call_abroad_stops_invites_until_the_hour_is_over(etc, traffic, shipped):
    if shipped:
        etc.enable_example("rules/international.toml")
    else:
        etc.write("rules/international.toml", INTERNATIONAL)
    calls_abroad(traffic, 11)
    traffic.call(COLLEAGUE, ABROAD, "1002@acme.example")()
    traffic.now = 2801
    calls_abroad(traffic, 10)

    report = etc.replay(traffic)
    [block] = report["blocks"]
    assert report["passed"] == 1  # the call at home, which the rule is not about
    assert block.items() >= {
        "at": 100, "seconds": 2700, "port": PHONE[1], "drops": "invite", "cause": "rule",
        "limit": "international", "key": "1001@acme.example", "allowed": 10, "dropped": 0}.items()


def test_a_forged_from_spends_nothing_of_the_hourly_budget(etc, traffic):
    etc.write("rules/international.toml", INTERNATIONAL)
    for _ in traffic.every(1, 20):
        traffic.send(STRANGER, "INVITE", to=f"{ABROAD}@acme.example")
    calls_abroad(traffic, 10)
    assert etc.blocks(traffic, "address") == [(STRANGER[0],)]


def test_a_rule_that_logs_blocks_nobody(etc, traffic):
    etc.write("rules/international.toml", INTERNATIONAL.replace('= "exit"', '= "log"'))
    calls_abroad(traffic, 12)
    report = etc.replay(traffic)
    assert report["blocks"] == []
    assert [entry["limit"] for entry in report["reports"]] == ["international"]


def test_the_scanner_example_stops_a_stranger_at_its_first_request(etc, traffic):
    etc.enable_example("rules/scanners.toml")
    etc.write("system.toml", "")  # or failures.user_agents would be first
    traffic.send(("198.51.100.8", 5060), "OPTIONS", headers={"User-Agent": "Tiwari softphone"})
    traffic.send(PHONE, "OPTIONS", headers={"User-Agent": "sipcli/v1.8"})
    for method in ("OPTIONS", "REGISTER", "INVITE"):
        traffic.send(STRANGER, method, headers={"User-Agent": "Friendly-Scanner"})
    assert etc.blocks(traffic, "address", "drops", "seconds", "dropped") == [
        (STRANGER[0], "all", 2800, 2)]


def test_the_calls_at_once_example_stops_invites_until_there_is_room(etc, traffic):
    etc.enable_example("rules/calls-at-once.toml")
    hang_ups = [traffic.call(PHONE) for _ in traffic.every(1, 5)]
    traffic.send(PHONE, "INVITE")
    traffic.call(COLLEAGUE, device="1002@acme.example")
    for number in traffic.every(1, 2):
        hang_ups[number]()
    traffic.call(PHONE)
    assert etc.blocks(traffic, "at", "port", "drops", "allowed", "dropped") == [
        (4, PHONE[1], "invite", 4, 1)]


@pytest.mark.parametrize("scope, blocked", [("account", []), ("global", [(STRANGER[0],)])])
def test_scope_says_whether_accounts_share_a_key(etc, traffic, scope, blocked):
    etc.write("rules/one.toml", 'algorithm = "fixed_window"\ncount = 1\nwindow = 60\nkey = "all"\n'
                                f'scope = "{scope}"\n'
                                'when = [{ left = "{{ method }}", op = "!=", right = "REGISTER" }]')
    traffic.register(STRANGER, "1001@other.example")
    traffic.call(PHONE)
    traffic.call(STRANGER, device="1001@other.example")
    assert etc.blocks(traffic, "address") == blocked


def test_a_key_may_be_a_filtered_header(etc, traffic):
    etc.write("rules/campaigns.toml", """
        algorithm = "fixed_window"
        count = 2
        window = "10 min"
        key = "{{ headers['X-Campaign'] | split: ';' | first | downcase }}"
        when = [{ left = "{{ headers['X-Campaign'] }}", op = "!=", right = "" }]""")
    for number in traffic.every(1, 4):
        campaign = ["Spring;a", "autumn", "SPRING", "spring;b"][number]
        traffic.send(PHONE, "INVITE", headers={"x-campaign": campaign})
    assert etc.blocks(traffic, "at", "key") == [(3, "spring")]


@pytest.mark.parametrize("burst", [0, 1, 2])
def test_a_leaky_bucket_first_refuses_the_request_after_its_burst(etc, burst):
    etc.write("rules/paced.toml", f'algorithm = "leaky_bucket"\nrate = 2\nburst = {burst}\n'
                                  'key = "{{ remote_addr }}"')
    traffic = Traffic()
    for _ in range(5):
        traffic.send(STRANGER, "INVITE")
    assert etc.blocks(traffic, "dropped") == [(5 - (burst + 2),)]


def test_calls_within_the_burst_pass_and_the_eleventh_is_refused(etc, traffic):
    etc.write("rules/busy.toml", 'algorithm = "connections"\nconn = 2\nburst = 8\ndelay = 1\n'
                                 'key = "{{ device }}"')
    for _ in traffic.every(1, 11):
        traffic.call(PHONE)
    assert etc.blocks(traffic, "at", "allowed") == [(10, 10)]


def test_default_capacities_go_by_tier_and_an_unlisted_tier_has_no_limit(etc, traffic):
    etc.write("system.toml", "[tiers]\ndefault_capacities = [100, 200]")
    etc.write("accounts/acme.toml", 'realms = ["acme.example"]\n[devices.1002]\ntier = 2')
    for _ in traffic.every(0.001, 250):
        traffic.send(STRANGER, "MESSAGE")
        traffic.send(PHONE, "MESSAGE")
        traffic.send(COLLEAGUE, "MESSAGE", "1002@acme.example")
    assert etc.blocks(traffic, "address", "port", "drops", "allowed", "dropped") == [
        (STRANGER[0], None, "message", 100, 149), (*PHONE, "message", 200, 49)]


def test_a_tier_of_120_an_hour_gives_one_more_after_30_seconds(etc, traffic):
    etc.write("system.toml", '[[tiers.by_action]]\ntier = 1\nlimit_per_hour = 120\n'
                             'actions = ["INVITE"]')
    for _ in range(121):
        traffic.send(PHONE, "INVITE")
    traffic.send(PHONE, "OPTIONS")
    for traffic.now in (29, 30.5, 31):
        traffic.send(PHONE, "INVITE")
    assert etc.blocks(traffic, "at", "seconds", "limit", "dropped") == [
        (0, 30, "per_hour.INVITE", 1), (31, 29, "per_hour.INVITE", 0)]


def test_trusted_addresses_have_no_tier_and_no_rule(etc):
    etc.settings.write_text(f'trusted = ["{STRANGER[0]}"]')
    etc.write("system.toml", "[tiers]\ndefault_capacities = [0]")
    etc.enable_example("rules/scanners.toml")
    traffic = Traffic()
    for source in (STRANGER, PHONE):
        traffic.send(source, "OPTIONS", headers={"User-Agent": "sipvicious"})
    assert etc.blocks(traffic, "address") == [(PHONE[0],)]
