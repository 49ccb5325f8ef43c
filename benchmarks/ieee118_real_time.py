"""The 118-bus real-time case: times against the certain dispatch, and credits as the set grows.

Usage: python benchmarks/ieee118_real_time.py FOLDER
"""

import sys
import time
from pathlib import Path

from ieee118_case import ieee118_real_time

import pp_robust

TIMED = [{"uncertainty_scale": 0}, {}, {"settle": "first"}, {"policy_memory": 1}]
SETS = [
    (0.1, 1.0),
    (0.2, 1.0),
    (0.3, 1.0),
    (0.4, 1.0),
    (0.5, 1.0),
    (0.6, 0.8),
    (0.6, 0.9),
    (0.6, 1.0),
]


def main(folder: Path) -> None:
    net, certain = ieee118_real_time(folder, 0.6, 0.8), None
    for options in TIMED:
        began = time.perf_counter()
        result = pp_robust.clear(net, **options)
        seconds = time.perf_counter() - began
        certain = certain or seconds
        outcome = (
            f"cost {result.cost:,.2f}, robust {result.robust}, audit ok {pp_robust.verify(net).ok}"
        )
        print(f"{options}: {seconds:.1f} s, {seconds / certain:.1f} x certain; {outcome}")
    for r1, r2 in SETS:
        result = pp_robust.clear(ieee118_real_time(folder, r1, r2))
        credits = result.settlement.query("item == 'reserve'")["amount"].sum()
        print(f"r1 {r1}, r2 {r2}: cost {result.cost:,.2f}, reserve credits {credits:,.2f}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
