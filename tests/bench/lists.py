"""Long named lists: how soon they are in force, and what they cost the rest."""

import random
import threading
import time
from collections.abc import Iterator
from ipaddress import IPv4Address

from rig import Daemon, Network, Sbc

from . import reaction
from .report import Effort, Figure, Row, expect


def _timed_refresh(daemon: Daemon, entries: int) -> float:
    began = time.perf_counter()
    [status] = daemon.json("lists", "refresh")["lists"]
    spent = 1000 * (time.perf_counter() - began)
    expect(status["entries"] == entries, "every entry to be in force")
    return spent


def _load_and_change(addresses: list[str], others: list[str]) -> tuple[float, float, float]:
    with Network() as network:
        node = network.add_node()
        file = node.new_file("list.txt", "203.0.113.9")
        daemon = Daemon(node, settings=f'lists.long.file = "{file}"')
        file.write_text("\n".join(addresses))
        load = _timed_refresh(daemon, len(addresses))
        memory = daemon.process.peak_memory() / 1e6
        file.write_text("\n".join(addresses[len(others):] + others))
        return load, _timed_refresh(daemon, len(addresses)), memory


def _delays_meanwhile(halves: list[list[str]], trials: range) -> Figure:
    with Network() as network:
        node = network.add_node()
        file = node.new_file("list.txt", "203.0.113.9")
        daemon = Daemon(node, settings=f'lists.long.file = "{file}"')
        texts = ["\n".join(half) for half in halves]
        done = threading.Event()

        def replace_again_and_again() -> None:
            while not done.is_set():
                texts.reverse()
                file.write_text(texts[0])
                _timed_refresh(daemon, len(halves[0]))

        replacer = threading.Thread(target=replace_again_and_again)
        replacer.start()
        try:
            return reaction.delays(Sbc(node, answer=None), trials)
        finally:
            done.set()
            replacer.join()


def of_half_a_million(effort: Effort) -> Iterator[Row]:
    size = effort.size(500_000)
    # In no order, and all public.
    addresses = [str(IPv4Address(number))
                 for number in random.Random(1).sample(range(11 << 24, 100 << 24), 2 * size)]
    first, second = addresses[:size], addresses[size:]
    loads, changes, memory = zip(*(_load_and_change(first, second[:size // 100])
                                   for _ in effort.runs(3)))
    yield Row(f"Putting a named list of {size:,} addresses in force", Figure(loads, "ms"))
    yield Row("Refreshing it when 1 % of it has changed", Figure(changes, "ms"))
    yield Row("Memory with that list", Figure(memory, "MB"))
    yield Row("Time to block a violator while all of that list is replaced",
              _delays_meanwhile([first, second], effort.runs(21)))
