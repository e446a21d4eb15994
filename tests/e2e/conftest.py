"""Fixtures over tools/rig, whose first lines draw the network."""

import pytest

import rig
from rig.host import may_load_xdp


def pytest_configure(config):
    # The workers of pytest-xdist inherit this.
    if not hasattr(config, "workerinput"):
        rig.isolate()


def pytest_generate_tests(metafunc):
    if metafunc.definition.get_closest_marker("xdp"):
        metafunc.parametrize("node", ["nftables", "xdp"], indirect=True)


@pytest.fixture
def network():
    with rig.Network() as made:
        yield made
        print(made.logs())  # pytest shows it only for a failure


@pytest.fixture
def node(network, request):
    """192.0.2.1 and 2001:db8::1."""
    made = network.add_node()
    made.xdp = getattr(request, "param", "") == "xdp"
    if made.xdp and not may_load_xdp():
        pytest.skip("XDP needs root")
    return made


@pytest.fixture
def sbc(node):
    """A scripted SBC on the node's port 5060."""
    return rig.Sbc(node)
