"""Standing and failures across the nodes of a cluster."""

import passwords
from passwords import guess, log_in
from rig import Phone, wait_for
from rig.cluster import Cluster

GUESSER = "198.51.100.7"
OFFICE = "203.0.113.9"


def cluster_of(network, system, **options):
    cluster = Cluster(network, system, **options)
    for member in cluster.members:
        member.sbc.answer = passwords.registrar
    return cluster


def wait_for_failures(member, count):
    wait_for(lambda: len(member.json("explain", GUESSER)["failing"]) == count,
             f"{member.name} to know of {count} failures")


def test_guesses_that_are_spread_over_the_nodes_add_up(network):
    cluster = cluster_of(network, "[failures]")
    a, b, c = cluster.members
    guesser = Phone(a.node, GUESSER)
    for made, member in enumerate((a, b, c, a, b)):
        wait_for_failures(member, made)
        assert member.blocks() == []
        guess(guesser, member.sbc, [100 + made])

    for member in cluster.members:
        member.wait_for_block(cause="failures", address=GUESSER, seconds=600)
        member.wait_for_kernel(GUESSER)
        assert log_in(guesser, member.sbc) is None

    c.command("unblock", GUESSER)
    for member in cluster.members:
        wait_for(lambda: member.json("explain", GUESSER)["failure_offence"] is None
                 and not member.blocks(), "the unblock to end the ladder")


def test_a_node_that_joins_learns_standing_failures_and_the_ladder(network):
    cluster = cluster_of(network, '[failures]\ndurations = ["1s", "1h"]', start=False)
    a, b, c = cluster.members
    a.start()
    cluster.wait_until_whole(a)
    guesser = Phone(a.node, GUESSER)
    assert log_in(Phone(a.node, OFFICE), a.sbc, "right") == 200
    guess(guesser, a.sbc, range(100, 104))

    b.start_with_clocks_off(7)
    cluster.wait_until_whole(a, b)
    wait_for(lambda: b.json("explain", f"{OFFICE}:9")["standing"] == "known", "its standing")
    wait_for_failures(b, 4)
    guess(guesser, b.sbc, [104])
    # The block may be over before it gets there.
    wait_for(lambda: a.json("explain", GUESSER)["failure_offence"], "the first step")
    wait_for(lambda: not a.blocks() and not b.blocks(), "the first block to end")

    cluster.redis_cli("flushall")
    c.start()
    cluster.wait_until_whole()
    wait_for(lambda: c.json("explain", GUESSER)["failure_offence"], "the ladder")
    guess(guesser, c.sbc, [200])
    for member in cluster.members:
        member.wait_for_block(cause="failures", seconds=3600)
