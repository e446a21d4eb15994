"""The orders in which the API lists blocks and events."""

import itertools

from api_support import Api
from rig import Phone, wait_for

SETTINGS = 'token_costs = 0\n[block]\ndurations = ["10m"]'


def every_page(ask, path):
    items, key = [], ""
    while key is not None:
        answer = ask("GET", path + (key and f"&start_key={key}")).json
        items += answer["data"]
        key = answer.get("next_start_key")
    return items


def test_blocks_are_sorted_across_pages(node, sbc):
    api = Api(node, "[device.per_minute]\ninvites = 2", settings=SETTINGS)
    ask = api.client()
    endless, flooder, brief = "203.0.113.0/24", "198.51.100.7", "198.51.100.10"
    api.daemon.command("block", endless)
    Phone(node, flooder).send_until_dropped(sbc, "INVITE")
    api.daemon.command("block", brief, "--for", "5m")

    for sort, order in {"address": [flooder, brief, endless], "-address": [endless, brief, flooder],
                        "-cause": [brief, endless, flooder], "since": [endless, flooder, brief],
                        "-expires": [endless, flooder, brief],
                        "-dropped": [flooder, brief, endless],
                        "expires&cause=manual": [brief, endless]}.items():
        found = every_page(ask, f"/v2/blocks?page_size=2&sort={sort}")
        assert [block["address"] for block in found] == order, sort
    assert ask("GET", "/v2/blocks?sort=since&start_key=9").data == []
    for query in ("sort=size", "sort=-", "sort=since&start_key=-1"):
        assert ask("GET", f"/v2/blocks?{query}").status == 400


def test_events_come_newest_first_from_the_whole_history(node, sbc):
    api = Api(node, "[device.per_minute]\ninvites = 1\nregistrations = 1", settings=SETTINGS)
    ask = api.client()
    # 1,016 blocks: more than the daemon reads from its store at a time.
    batches = itertools.product(("INVITE", "REGISTER"), ("198.51.100", "203.0.113"))
    for batch, (method, prefix) in enumerate(batches, 1):
        for host in range(1, 255):
            phone = Phone(node, f"{prefix}.{host}", 5062, f"{prefix}.{host}@acme.example")
            phone.send(method, 3)
            phone.socket.close()
            if host % 20 == 0:
                ask("GET", "/v2/status")  # waits for capture, whose ring a stall would overflow
        wait_for(lambda: api.daemon.status()["blocks"]["total"] == batch * 254, "the blocks")

    oldest_first = every_page(ask, "/v2/events/history?sort=time")
    assert len(oldest_first) == 1016
    assert every_page(ask, "/v2/events/history?sort=-time&page_size=1010") == oldest_first[::-1]
    found = every_page(ask, "/v2/events/history?sort=-time&page_size=1&address=198.51.100.1")
    assert [event["drops"] for event in found] == ["register", "invite"]
    assert ask("GET", "/v2/events/history?sort=address").status == 400
