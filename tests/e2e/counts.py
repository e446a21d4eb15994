"""Reads the daemon's counters once it has caught up."""

import rig
from rig import wait_for


def status_when(daemon, holds, what):
    return wait_for(lambda: status if holds(status := daemon.status()) else None, what)


def settled(daemon, node):
    """The status with all that was sent so far in it.

    A response follows the rest through the capture ring, and adds only to `seen.responses`.
    """
    before = daemon.status()["seen"]["responses"]
    rig.Phone(node, "203.0.113.254").send(b"SIP/2.0 100 Trying\r\n\r\n")
    return status_when(daemon, lambda status: status["seen"]["responses"] > before,
                       "the daemon to catch up")
