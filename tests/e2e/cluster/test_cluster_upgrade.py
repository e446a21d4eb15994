"""A node of the first release beside two of this one. SIPSIEVE_RELEASED names its binary."""

import os

import pytest

import passwords
from passwords import guess, log_in
from rig import Phone, wait_for
from rig.cluster import Cluster

RELEASED = os.environ.get("SIPSIEVE_RELEASED", "")
pytestmark = pytest.mark.skipif(not RELEASED, reason="SIPSIEVE_RELEASED is not set")


def test_a_cluster_is_upgraded_one_node_at_a_time(network):
    cluster = Cluster(network, "[device.per_minute]\ninvites = 2\n", start=False)
    a, b, old = cluster.members
    for member in cluster.members:
        member.sbc.answer = passwords.registrar
    a.start()
    b.start()
    old.start(under=("sh", "-c", 'shift; exec "$0" "$@"', RELEASED))
    cluster.wait_until_whole()
    assert "failures" not in old.status()

    # The section outlasts an edit by the node that cannot read it.
    a.ask("POST", "/v2/system_configs/failures", {"data": {"wrong_passwords": 3}})
    wait_for(lambda: "wrong_passwords" in (old.limits_dir / "system.toml").read_text(), "the edit")
    rates = "/v2/system_configs/frontier"
    old.ask("POST", rates, {"data": {"device": {"per_minute": {"invites": 3}}}})
    for member in (a, b):
        wait_for(lambda: '"invites":3' in member.ask("GET", rates), "its edit")
        assert '"wrong_passwords":3' in member.ask("GET", "/v2/system_configs/failures")

    desk = Phone(a.node, "203.0.113.9", 5062)
    assert log_in(desk, a.sbc, "right") == 200
    assert log_in(Phone(a.node, "203.0.113.10", 5062, "1002@acme.example"), old.sbc, "right") == 200
    for member in cluster.members:
        member.wait_for_verified(2)
    desk.send("INVITE", 4)
    b.wait_for_block(held=True)

    guess(Phone(a.node, "198.51.100.7"), a.sbc, range(100, 103))
    Phone(a.node, "198.51.100.8", 5070, "9@acme.example").send_until_dropped(old.sbc, "INVITE")
    old.wait_for_block(address="198.51.100.7", limit="failures.wrong_passwords")
    old.wait_for_kernel("198.51.100.7")
    a.wait_for_block(address="198.51.100.8", node="c")
    assert not old.blocks(address=desk.address)
    assert [member.cluster()["refused"] for member in cluster.members] == [0, 0, 0]

    old.stop()
    old.start()
    cluster.wait_until_whole()
    wait_for(lambda: old.status()["failures"]["enabled"], "the section to come into force")
    assert old.json("explain", "198.51.100.7")["failure_offence"]
    assert old.json("explain", "203.0.113.9:9")["standing"] == "known"
    assert old.blocks(address="198.51.100.7", cause="failures")
    assert old.blocks(address="198.51.100.8")
    wait_for(lambda: not any(node["documents_differ"] for node in old.cluster()["nodes"]),
             "equal documents")
