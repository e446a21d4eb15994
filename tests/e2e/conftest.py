"""Fixtures over tools/rig, whose first lines draw the network."""

import pytest

import rig


def pytest_configure(config):
    # The workers of pytest-xdist inherit this.
    if not hasattr(config, "workerinput"):
        rig.isolate()


@pytest.fixture
def network():
    with rig.Network() as made:
        yield made
        print(made.logs())  # pytest shows it only for a failure


@pytest.fixture
def node(network):
    """192.0.2.1 and 2001:db8::1."""
    return network.add_node()


@pytest.fixture
def sbc(node):
    """A scripted SBC on the node's port 5060."""
    return rig.Sbc(node)
