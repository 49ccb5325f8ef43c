"""Other tools' instances: our costs beside Egret's, and our LMPs beside UnitCommitment.jl's.

    python benchmarks/peers.py FOLDER [--egret-python PATH --random 120]

FOLDER has egret/ with Egret's test instances and their stored costs in costs.json, and ucjl/ with
those of UnitCommitment.jl. With a Python that has gridx-egret and CBC, seeded random instances are
solved by both.
"""

import argparse
import json
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from egret_cases import random_instance

import pp_robust

# Those that UnitCommitment.jl's own tests expect, by bus.
LMPS = {
    "lmp_simple_test_1": [50, 50],
    "lmp_simple_test_2": [50, 60],
    "lmp_simple_test_3": [50, 70, 100],
    "lmp_simple_test_4": [50, 70, 90],
}


def cleared(read: Callable[[Path], Any], path: Path, gap: float) -> Any:
    """The result, whether the audit passes, and the seconds; or the reader's refusal."""
    try:
        net = read(path)
    except pp_robust.InputError as error:
        return str(error).partition(": ")[2]
    clear, began = pp_robust.clear, time.perf_counter()  # its first use imports it
    result = clear(net, mip_gap=gap)
    seconds = time.perf_counter() - began
    return result, pp_robust.verify(net).ok, seconds


def compare_egret(folder: Path) -> None:
    print(f"{'Egret':<16}{'stored':>16}{'ours':>16}{'difference':>12}  audit  seconds")
    for name, stored in json.loads((folder / "costs.json").read_text()).items():
        found = cleared(pp_robust.from_egret, folder / f"{name}.json", 0.0)
        if isinstance(found, str):
            print(f"{name:<16}refused: {found}")
            continue
        result, ok, seconds = found
        apart = abs(result.cost / stored - 1)
        print(
            f"{name:<16}{stored:16,.3f}{result.cost:16,.3f}{apart:12.1e}  {ok!s:<6}{seconds:8.1f}"
        )


def compare_ucjl(folder: Path) -> None:
    print(f"\n{'UnitCommitment.jl':<22}{'cost':>16}  audit  seconds  LMPs")
    for path in sorted(folder.glob("*.json*")):
        name, found = path.name.partition(".json")[0], cleared(pp_robust.from_ucjl, path, 1e-3)
        if isinstance(found, str):
            print(f"{name:<22}refused: {found}")
            continue
        result, ok, seconds = found
        lmp = result.bus["lmp"].round(6).tolist()
        prices = f"{lmp}, expected {LMPS[name]}" if name in LMPS else ""
        print(f"{name:<22}{result.cost:16,.2f}  {ok!s:<6}{seconds:8.1f}  {prices}")


def compare_random(python: str, count: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"seed_{seed}.json" for seed in range(count)]
        for seed, path in enumerate(paths):
            path.write_text(json.dumps(random_instance(seed)))
        command = [python, str(Path(__file__).with_name("peers_egret.py")), *map(str, paths)]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        theirs = json.loads(output.splitlines()[-1])
        solved = [path for path in paths if isinstance(theirs[str(path)], float)]
        found = [cleared(pp_robust.from_egret, path, 0.0) for path in solved]
    apart = np.array(
        [abs(own[0].cost / theirs[str(path)] - 1) for path, own in zip(solved, found, strict=True)]
    )
    print(f"\nEgret solves {len(solved)} of {count} random instances.")
    print(
        f"{(apart <= 1e-6).sum()} agree to 1e-6, and {sum(own[1] for own in found)} pass the audit."
    )
    for at in np.flatnonzero(apart > 1e-6):
        print(f"{solved[at].stem}: {found[at][0].cost:,.3f} against {theirs[str(solved[at])]:,.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--egret-python", metavar="PATH")
    parser.add_argument("--random", type=int, default=120, metavar="N")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pp_robust.MarketWarning)
    compare_egret(arguments.folder / "egret")
    compare_ucjl(arguments.folder / "ucjl")
    if arguments.egret_python:
        compare_random(arguments.egret_python, arguments.random)
