"""The 118-bus day at several uncertainties: cost, proof, and time against the certain day.

Usage: python benchmarks/ieee118.py FOLDER
"""

import sys
import time
from pathlib import Path

from ieee118_case import ieee118

import pp_robust

RUNS = [(0.0, 10), (0.2, 10), (0.25, 10), (0.3, 3), (0.3, 10)]


def main(folder: Path) -> None:
    deterministic = None
    for share, budget in RUNS:
        net = ieee118(folder, share)
        began = time.perf_counter()
        try:
            result = pp_robust.clear(net, budget=budget)
            outcome = f"cost {result.cost:,.0f}, gap {result.gap:.3%}, robust {result.robust}"
        except pp_robust.InfeasibleError as error:
            result, outcome = None, str(error)
        seconds = time.perf_counter() - began
        deterministic = deterministic or seconds
        audit = "" if result is None else f", audit ok {pp_robust.verify(net).ok}"
        timing = f"{seconds:.1f} s, {seconds / deterministic:.1f} x deterministic"
        print(f"share {share}, budget {budget}: {timing}; {outcome}{audit}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
