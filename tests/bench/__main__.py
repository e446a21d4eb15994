import argparse
import os
import platform
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from rig import isolate

from . import calls, cluster, control, cost, gate, guessers, lists, memory, passes, reaction, replay
from .report import HEADER, Effort, Row

BENCHMARKS: dict[str, Callable[[Effort], Iterator[Row]]] = {
    "replay": replay.beside_osip,
    "cpu": cost.of_a_blocked_flood,
    "forged-cpu": cost.of_a_forged_flood,
    "newcomers": gate.new_phones,
    "lanes": gate.better_lanes,
    "forged-through": gate.forged_through,
    "shapes": gate.other_shapes,
    "hidden": gate.hidden_attackers,
    "reaction": reaction.beside_fail2ban,
    "through": reaction.packets_through,
    "passes": passes.to_the_kernel,
    "guessers": guessers.beside_fail2ban,
    "calls": calls.under_flood,
    "install": control.install_blocks,
    "lists": lists.of_half_a_million,
    "memory": memory.of_active_devices,
    "scale": replay.at_a_million_devices,
    "check": control.check_rate,
    "forged": memory.under_forged_flood,
    "second": reaction.beside_a_flood,
    "repair": reaction.repair,
    "load": control.load_accounts,
    "cluster": cluster.of_three_nodes,
}


def machine() -> str:
    models = [line.partition(":")[2].strip()
              for line in Path("/proc/cpuinfo").read_text().splitlines()
              if line.startswith("model name")]
    return (f"{os.cpu_count()} cores of {models[0] if models else platform.machine()}, "
            f"Linux {platform.release()}")


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/bench", description=(
        "Measures sipsieve beside its peers, in network namespaces of its own. "
        "Run it on an idle machine."))
    parser.add_argument("names", nargs="*", metavar="NAME",
                        help=f"any of {', '.join(BENCHMARKS)}; default: all")
    parser.add_argument("--quick", action="store_true",
                        help="a tenth of each size and few runs: shows that all works, no more")
    parser.add_argument("--busy", action="store_true",
                        help="for a machine that is not idle: take the CPU time of the benchmark's "
                             "own programs for that of the whole machine")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in BENCHMARKS]:
        parser.error(f"no benchmark is named {unknown[0]!r}: choose among {', '.join(BENCHMARKS)}")

    isolate()
    print(f"{machine()}. Medians, with the least and the greatest in brackets.\n\n{HEADER}")
    began, status = time.monotonic(), 0
    for name in options.names or BENCHMARKS:
        try:
            for row in BENCHMARKS[name](Effort(options.quick, options.busy)):
                print(row.markdown(name))
        except (RuntimeError, TimeoutError) as error:
            print(f"{name} could not be measured: {error}", file=sys.stderr)
            status = 1
    print(f"\nMeasured in {time.monotonic() - began:.0f} s.")
    return status


try:
    sys.exit(main())
except KeyboardInterrupt:
    sys.exit(130)
