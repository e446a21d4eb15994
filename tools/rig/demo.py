"""The real daemon with the shipped limits, in four scenes. tools/demo runs it."""

import argparse
import textwrap
import time
from collections.abc import Callable

from . import FORGED, Daemon, Network, Node, Phone, flood, isolate, messages, sipp
from .customer import Customer
from .digest import authenticate
from .office import Office
from .polling import PATIENCE
from .registrar import REALM, Backend, Registrar

OFFICE = "203.0.113.7"
CALLS = 8


def say(text: str) -> None:
    print(f"  {text}")


def show(daemon: Daemon, command: str) -> None:
    print(f"\n  $ sipsieve {command}")
    print(textwrap.indent(daemon.command(command).stdout, "  "))


def delivered(node: Node) -> int:
    """How many IPv4 datagrams the node's kernel has let through to a socket, full or not."""
    counters = node.run("nstat", "-asz", "UdpInDatagrams", "UdpInErrors").stdout
    return sum(int(line.split()[1]) for line in counters.splitlines()[1:])


def calls_complete(calls: sipp.Run) -> bool:
    completed = calls.wait().completed
    say(f"The registered phone completed {completed} of {CALLS} calls.")
    return completed == CALLS


def registered_phone(node: Node, daemon: Daemon) -> sipp.Phone:
    """With SIPp as its SBC."""
    sipp.sbc(node)
    phone = sipp.Phone(node, OFFICE, 5062)
    phone.register()
    daemon.wait_for_verified(1)
    return phone


def one_flooder(network: Network, node: Node, daemon: Daemon) -> bool:
    """A stranger floods REGISTER under a subscriber's name"""
    phone = registered_phone(node, daemon)
    sent = 3000
    say(f"198.51.100.9 sends {sent:,} REGISTERs as {phone.device}, while the real one calls.")
    before = delivered(node)
    flooder = sipp.Phone(node, "198.51.100.9", 5070, phone.device).flood(sent)
    calls = phone.call(CALLS, rate=2)
    flooder.wait()
    completed = calls_complete(calls)
    passed = delivered(node) - before - 3 * CALLS
    say(f"{passed} of the {sent:,} REGISTERs reached the SBC.")
    show(daemon, "blocked")
    return completed and passed < sent / 2


def nat_office(network: Network, node: Node, daemon: Daemon) -> bool:
    """An office behind one address boots, and one of its phones has a stale password"""
    phone = registered_phone(node, daemon)
    desks = [Phone(node, OFFICE, 20000 + desk, f"{3000 + desk}@acme.example") for desk in range(60)]
    for desk in desks:
        desk.register()
    say(f"{len(desks)} phones on {OFFICE} registered. Blocks: {len(daemon.blocks())}.")
    say(f"The one on port 5070 now sends REGISTER in a loop, and the one on {phone.port} calls.")
    looper = sipp.Phone(node, OFFICE, 5070, "1002@acme.example").flood(1500, rate=500)
    calls = phone.call(CALLS, rate=2)
    looper.wait()
    completed = calls_complete(calls)
    deadline = time.monotonic() + PATIENCE
    working = sum(desk.ask("OPTIONS", deadline - time.monotonic()) == 200 for desk in desks)
    say(f"{working} of the {len(desks)} other phones still reach the SBC.")
    show(daemon, "blocked")
    blocked = {block["port"] for block in daemon.blocks_so_far()}
    return completed and working == len(desks) and blocked == {5070}


def forged_flood(network: Network, node: Node, daemon: Daemon) -> bool:
    """A flood with a new forged source and name on every packet"""
    phone = registered_phone(node, daemon)
    say("No list of addresses helps here. The gate holds strangers to the system limit.")
    before = delivered(node)
    register = messages.request("REGISTER", "u########@r########.example", call_id="########")
    flooder = flood(node, register, FORGED)
    completed = calls_complete(phone.call(CALLS, rate=2))
    sent = flooder.stop()
    passed = delivered(node) - before - 3 * CALLS
    say(f"{passed:,} of the {sent:,} forged REGISTERs reached the SBC.")
    show(daemon, "status")
    return completed and passed < sent / 2


def password_guesser(network: Network, node: Node, daemon: Daemon) -> bool:
    """A machine in an office guesses passwords, too slowly for any rate limit"""
    guesses = 12
    Registrar(node, node.address)
    Backend(node)
    office = Office(network)
    phone = Customer(office.lan, office.private_address, node)
    phone.register("1001").wait()
    daemon.wait_for_verified(1)
    say(f"Kamailio checks the passwords. The phone 1001 and the guesser share {office.address}.")
    calls = phone.call(*["1001"] * CALLS, rate=2)
    guesser = Phone(node, office.private_address, 5070, f"1002@{REALM}", host=office.lan)
    answered = 0
    for number in range(guesses):
        answered += authenticate(guesser, f"{number:04}", seconds=0.4) is not None
        time.sleep(0.1)
    say(f"{answered} of the {guesses} guesses reached the SBC.")
    completed = calls_complete(calls)
    show(daemon, "blocked")
    show(daemon, "failing")
    return completed and answered < guesses and len(daemon.blocks(cause="failures")) == 1


Scene = Callable[[Network, Node, Daemon], bool]
SCENES: dict[str, Scene] = {"flood": one_flooder, "office": nat_office, "guesser": password_guesser,
                            "forged": forged_flood}


def play(scene: Scene) -> bool:
    print(f"\n{scene.__doc__}\n")
    with Network() as network:
        node = network.add_node()
        daemon = Daemon(node)
        if not (went_well := scene(network, node, daemon)):
            print(f"That is not what should happen. The daemon's log:\n{daemon.log}")
        return went_well


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/demo", description=(
        "Runs sipsieve with the shipped limits in network namespaces of its own, "
        "with SIPp or Kamailio as the SBC."))
    parser.add_argument("scene", nargs="?", choices=SCENES, help="default: all of them")
    chosen = parser.parse_args().scene
    isolate()
    outcomes = [play(scene) for name, scene in SCENES.items() if chosen in (None, name)]
    print("The namespaces are gone, and this machine's firewall was never touched.")
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    try:
        raise SystemExit(main())
    except KeyboardInterrupt:
        raise SystemExit(130) from None
