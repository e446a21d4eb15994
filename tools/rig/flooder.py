"""Runs tests/bench/flood.cpp, the sender that is fast enough to be a flood."""

import json
from dataclasses import dataclass

from .network import Node
from .paths import FLOOD
from .polling import PATIENCE
from .process import Process


@dataclass
class Flood:
    process: Process
    seconds: float

    def wait(self) -> int:
        """Returns how many datagrams were sent."""
        if self.process.wait(self.seconds + PATIENCE) != 0:
            raise RuntimeError(f"the flooder failed: {self.process.log}")
        return int(json.loads(self.process.log.splitlines()[-1])["sent"])

    def stop(self) -> int:
        self.process.stop()
        return self.wait()


def flood(node: Node, message: bytes, source: str, port: int = 0, *, rate: int = 0,
          count: int = 100_000_000, seconds: float = 4 * PATIENCE, sbc_port: int = 5060,
          shape: str = "") -> Flood:
    """Starts sending datagrams to a node, until `count` or `seconds` is reached.

    Each has a new address where `source` is a prefix, a new port where `port` is 0, and its serial
    number in place of each run of # in `message`. `rate` is for a second; 0 is flat out. The
    message b"SYN" sends TCP SYNs. With the `shape` "twice", each packet comes again after half a
    second. With "fragments", each is the first or the last fragment of an IPv4 datagram.
    By default it outlasts the several waits of a slow test.
    """
    process = node.outside.start(
        FLOOD, node.outside.new_file("message", message), source, port, node.address_for(source),
        sbc_port, rate, count, round(seconds * 1000), *([shape] if shape else []))
    process.wait_for_log("\n")
    return Flood(process, seconds)
