"""Time pp_robust beside its peers, check that the answers agree, and print ratios and peak memory.

Run `python -m benchmarks.speed FOLDER` from the repository's root. docs/benchmarks.md says more.
"""

import argparse
import os
import sys
import warnings

from benchmarks.speed import page, scale, suites
from benchmarks.speed.bench import Bench

SUITES = suites.SUITES | scale.SUITES | {"page": page.page}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("folder", help="the four CSV files of the 118-bus system")
    parser.add_argument("--peers", default=sys.executable, help="a Python with PyPSA and Egret")
    parser.add_argument("--release", help="a folder with the source of an earlier release")
    parser.add_argument("--only", nargs="+", choices=SUITES, default=list(SUITES))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    release = arguments.release and os.path.abspath(arguments.release)
    bench = Bench(os.path.abspath(arguments.folder), os.path.abspath(arguments.peers), release)
    for name in arguments.only:
        print(f"\n== {name}", flush=True)
        SUITES[name](bench)
    print(
        "\nFailed:" if bench.failed else "\nEvery check and target holds.",
        *bench.failed,
        sep="\n  ",
    )
    return 1 if bench.failed else 0


sys.exit(main())
