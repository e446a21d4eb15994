"""Holds and failures as an operator sees them, and what of them outlives the daemon."""

import re

import pytest

import passwords
from api_support import ACME, LIMITS, Api, invites
from passwords import guess, log_in
from rig import LARGE_RING, Daemon, Phone, Sbc, wait_for

GUESSER = "198.51.100.7"
OFFICE = "203.0.113.9"


@pytest.fixture
def sbc(node):
    return Sbc(node, answer=passwords.registrar)


def test_a_guesser_and_a_failing_customer_show_wherever_blocks_do(node, sbc):
    api = Api(node, "[failures]")
    daemon = api.daemon
    desk = Phone(node, OFFICE, 5062)
    assert (log_in(desk, sbc, "right"), log_in(desk, sbc)) == (200, 403)
    guess(Phone(node, GUESSER, 5070), sbc, range(100, 105))

    block = daemon.wait_for_block(cause="failures", limit="failures.wrong_passwords")
    assert (block["address"], block["standing"], block["held"]) == (GUESSER, "stranger", False)
    assert "too many wrong passwords" in daemon.command("blocked", "--cause", "failures").stdout
    wait_for(lambda: "too many wrong passwords" in daemon.command("events").stdout, "the event")
    explained = daemon.command("explain", GUESSER).stdout
    assert re.search(r"is blocked until .*, because it tried too many wrong passwords", explained)
    assert re.search(r"100@acme.example .* 403", explained)
    assert daemon.json("explain", GUESSER)["failure_offence"]["step"] == 1

    [customer] = daemon.json("failing", "--customers")["failing"]
    assert (customer["device"], customer["port"], customer["status"]) == (desk.device, 5062, 403)
    first = daemon.json("failing", "--limit", "1")
    assert first == {"failing": [pytest.approx(customer)], "total": 6}
    assert "104@acme.example" in daemon.command("top", "--once").stdout
    assert daemon.status()["failures"].items() >= {"wrong_passwords": 6, "blocks": 1}.items()
    metrics = api.curl("GET", "/metrics").text
    assert 'sipsieve_failures_total{kind="wrong_password"} 6' in metrics
    assert 'sipsieve_blocks{cause="failures"} 1' in metrics

    other = api.new_token("other", "reader", "--account", "globex")
    assert api.curl("GET", "/v2/failing", token=other).data == []
    unseen = api.curl("GET", f"/v2/explain?subject={OFFICE}", token=other).data
    assert [unseen[field] for field in ("standing", "known_until", "failing")] == [None, None, []]


def test_the_api_turns_failures_on_and_an_account_overrides_them(node, sbc):
    api = Api(node)
    assert "[failures]" in api.daemon.command("check").stdout
    assert "[failures]" in api.daemon.command("status").stdout

    assert api.curl("POST", "/v2/system_configs/failures", {"data": {"probes": 0}}).status == 400
    assert api.curl("POST", "/v2/system_configs/failures", {"data": {"durations": ["7m"]}}).data
    assert api.curl("POST", "/v2/accounts/acme/failures", {"data": {"wrong_passwords": 2}}).data
    assert api.curl("POST", LIMITS, invites(9)).data["failures"] == {"wrong_passwords": 2}
    guess(Phone(node, GUESSER), sbc, (100, 101))

    block = api.daemon.wait_for_block(cause="failures")
    assert (block["allowed"], block["seconds"], block["account"]) == (2, 420, "acme")
    limits = api.daemon.command("limits", "1@acme.example").stdout
    assert re.search(r"wrong_passwords +2 .*acme.toml", limits)


def test_observe_mode_lists_a_guesser_and_drops_nothing(node, sbc):
    daemon = Daemon(node, "[failures]", settings='mode = "observe"')
    guess(Phone(node, GUESSER), sbc, range(100, 105))
    daemon.wait_for_block(cause="failures")
    daemon.wait_for_log("would block")
    guess(Phone(node, GUESSER), sbc, range(105, 108))


def test_standing_and_the_ladder_outlive_the_daemon(node, sbc):
    daemon = Daemon(node, '[failures]\ndurations = ["1s", "1h"]')
    assert log_in(Phone(node, OFFICE), sbc, "right") == 200
    guess(Phone(node, GUESSER), sbc, range(100, 105))
    daemon.wait_for_log(f"blocked {GUESSER}")
    daemon.stop()
    daemon.start()

    assert daemon.json("explain", f"{OFFICE}:9")["standing"] == "known"
    wait_for(lambda: not daemon.blocks(), "the first block to end")
    daemon.wait_for_kernel(GUESSER, holds=False)
    guess(Phone(node, GUESSER), sbc, [200])
    daemon.wait_for_block(cause="failures", seconds=3600)

    daemon.stop()
    daemon.host.nft("flush ruleset")
    daemon.start()
    assert daemon.blocks(cause="failures", seconds=3600, limit="failures.wrong_passwords")
    assert log_in(Phone(node, GUESSER), sbc) is None

    daemon.command("unblock", GUESSER)
    daemon.stop()
    daemon.start()
    assert daemon.json("explain", GUESSER)["failure_offence"] is None


@pytest.mark.parametrize("crashes", [False, True])
def test_a_hold_is_explained_in_a_sentence_and_ends_with_the_daemon(node, sbc, crashes):
    daemon = Daemon(node, "[device.per_minute]\ninvites = 2", documents=ACME)
    desk = Phone(node, OFFICE, 5062)
    assert log_in(desk, sbc, "right") == 200
    desk.send("INVITE", 3)

    hold = daemon.wait_for_block(held=True, standing="verified", drops="invite")
    assert daemon.status()["blocks"]["held"] == 1
    for subject in (OFFICE, desk.device):
        assert daemon.json("explain", subject)["standing"] == "verified"
        assert re.search(rf"{OFFICE}:5062/udp is held until .*, because device {hold['key']} went "
                         "over 2 invites a minute", daemon.command("explain", subject).stdout)

    daemon.wait_for_kernel(OFFICE, 5062)
    if crashes:
        daemon.command("unblock", GUESSER)  # which returns once the state is saved
        daemon.kill()
        daemon.start()
        assert daemon.blocks() == []
    else:
        daemon.stop()
    assert desk.reaches(sbc, "INVITE")


def test_a_name_under_attack_is_an_event_of_its_account(node, sbc):
    daemon = Daemon(node, "[failures]", settings=LARGE_RING, documents=ACME)
    for host in range(1, 41):
        guess(Phone(node, f"198.51.100.{host}"), sbc, [1001])
    daemon.wait_for_log("1001@acme.example is under attack")
    daemon.stop()
    daemon.start()

    assert daemon.command("events", "--account", "acme").stdout.count("name_under_attack") == 1
    assert "name_under_attack" not in daemon.command("events", "--account", "globex").stdout
