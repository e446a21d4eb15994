"""What version 0.1.0 stored opens whole, and a program written for it goes on working."""

import pytest

from released_client import HERE, WRITTEN, Client, use_everything
from rig import Phone


def test_every_command_route_metric_and_set_answers_as_it_did(node):
    lost = set((HERE / "facts.txt").read_text().splitlines()) - use_everything(Client(node))
    assert not lost, "no longer true:\n" + "\n".join(sorted(lost))


def test_its_blocks_registrations_offences_and_history_are_in_force(node, sbc):
    client = Client(node)
    daemon = client.daemon

    ends = {block["address"]: block["expires"] for block in daemon.blocks()}
    assert ends == pytest.approx(client.notes["ends"], abs=2)
    for address in ("198.51.100.7", "2001:db8:1:2::7", "203.0.113.200"):
        assert not Phone(node, address, 5070).reaches(sbc, "REGISTER")
    assert Phone(node, "198.51.100.99").reaches(sbc, "OPTIONS")
    daemon.wait_for_verified_in_kernel("203.0.113.7", 5062)
    assert daemon.status()["verified"] == 1
    [offences] = daemon.json("explain", "198.51.100.7")["offences"]
    assert len(offences["times"]) == 1

    history = client.curl("GET", "/v2/events/history").data
    assert len(history) >= len(client.notes["events"])
    for then, now in zip(client.notes["events"], history):
        assert then.items() <= now.items()

    daemon.stop()
    for path in (*WRITTEN.glob("limits/**/*.toml"), WRITTEN / "state/tokens.json"):
        assert (daemon.folder / path.relative_to(WRITTEN)).read_bytes() == path.read_bytes()
