"""The filters of `sipsieve events`, of the history and of the stream."""

import datetime
import json
import re

from api_support import URL, Api
from rig import Phone, wait_for


def test_the_command_filters_by_who_why_and_when(node, sbc):
    daemon = Api(node, "[device.per_minute]\ninvites = 2").daemon
    daemon.command("block", "203.0.113.0/24")
    between = datetime.datetime.now(datetime.timezone.utc).isoformat()
    Phone(node, "198.51.100.7").send_until_dropped(sbc, "INVITE")
    manual, automatic = "203.0.113.0/24", "198.51.100.7"

    def found(*words):
        lines = daemon.command("events", "--json", "--type", "block", *words).stdout.splitlines()
        return sorted({json.loads(line)["address"] for line in lines})

    assert found("--since", "yesterday", "--until", "today") == [automatic, manual]
    for words in (("--device", "1001@ACME.example"), ("--device", "1001"), ("--since", between),
                  ("--realm", "acme.example"), ("--cause", "alone,crowd")):
        assert found(*words) == [automatic], words
    for words in (("--address", "203.0.113.9:5060"), ("--cause", "manual"), ("--until", between)):
        assert found(*words) == [manual], words
    assert found("--device", "100") == found("--cause", "manual", "--realm", "acme.example") == []
    for words in (("--cause", "manaul"), ("--since", "2026-02-30"),
                  ("--since", "1h", "--until", "2h")):
        refused = daemon.command("events", *words, check=False)
        assert refused.returncode == 2 and words[0] in refused.stderr


def test_a_device_is_found_by_the_spelling_that_its_phone_uses(node, sbc):
    api = Api(node, "[device.per_minute]\ninvites = 2",
              documents={"accounts/acme.toml": 'realms = ["acme.example"]\n[devices.lobby]'})
    Phone(node, "198.51.100.7", device="LOBBY@acme.example").send_until_dropped(sbc, "INVITE")
    for path in ("/v2/blocks?", "/v2/events/history?type=block&"):
        found = api.curl("GET", f"{path}device=LOBBY@acme.example").data
        assert {it["device"] for it in found} == {"lobby@acme.example"}
        assert api.curl("GET", f"{path}device=LOBB@acme.example").data == []
    assert "198.51.100.7" in api.daemon.command("events", "--device", "Lobby").stdout


def test_the_history_pages_through_what_matches_and_the_stream_carries_nothing_else(node):
    api = Api(node)
    for address in ("198.51.100.1", "203.0.113.1", "198.51.100.2", "203.0.113.2"):
        api.daemon.command("block", address)
    query = "?address=198.51.100.0/24&since=2020-01-31"

    first = api.curl("GET", f"/v2/events/history{query}&page_size=1").json
    rest = api.curl("GET", f"/v2/events/history{query}&start_key={first['next_start_key']}").json
    assert [event["address"] for event in first["data"] + rest["data"]] == [
        "198.51.100.1", "198.51.100.2"]

    curl = node.start("curl", "-sNv", "--noproxy", "*", "-H", f"X-Auth-Token: {api.token}",
                      f"{URL}/v2/events{query}")
    curl.wait_for_log("text/event-stream")
    api.daemon.command("block", "203.0.113.3")
    api.daemon.command("allow", "198.51.100.3")
    wait_for(lambda: re.findall(r'"address":"(.*?)"', curl.log) == [
        f"198.51.100.{last}" for last in (1, 2, 3)], "the three events")
