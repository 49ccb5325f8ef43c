"""One timed job in a process of its own: reads its task on stdin, and prints its outcome.

The peers' environment runs this file too, so it imports nothing from pp_robust.
"""

import importlib
import json
import math
import os
import resource
import subprocess
import sys
import threading
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any


@dataclass
class Outcome:
    """`seconds` leaves out imports and reading the data. `gigabytes` is the process's peak."""

    seconds: float
    cost: float
    bound: float
    notes: dict[str, Any] = field(default_factory=dict)
    gigabytes: float = 0.0

    def agrees(self, other: "Outcome") -> bool:
        """Neither cost lies below the other's lower bound."""
        least = min(self.cost, other.cost)
        return max(self.bound, other.bound) <= least + 1e-6 * abs(least)


def run(name: str, *arguments: Any, python: str = sys.executable, release: str = "") -> Outcome:
    """`name` is module.function within this package. With `release`, pp_robust is that folder's."""
    done = subprocess.run(
        [python, "-W", "ignore", "-m", __name__, name, release],
        input=json.dumps(arguments),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        cwd=Path(__file__).parents[2],
    )
    return Outcome(**json.loads(done.stdout.splitlines()[-1]))


def stop_after(seconds: float | None) -> threading.Timer:
    """End this job by then, with an outcome that has no cost and no bound."""

    def stop() -> None:
        _print(Outcome(seconds or 0.0, math.inf, -math.inf, {"stopped": True}))
        os._exit(0)

    timer = threading.Timer(seconds, stop)
    timer.daemon = True
    timer.start()
    return timer


def _print(outcome: Outcome) -> None:
    outcome.gigabytes = _peak_gigabytes()
    print("\n" + json.dumps(asdict(outcome), default=float), flush=True)


def _peak_gigabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # Linux starts getrusage's peak at that of the parent
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


if __name__ == "__main__":
    module, function = sys.argv[1].split(".")
    if release := sys.argv[2]:
        # The release has benchmarks of its own, which must not replace these.
        for name in ("benchmarks", __package__):
            sys.modules[name].__path__ = list(sys.modules[name].__path__)
        sys.path[:0] = [release, str(Path(release) / "converters")]
    task = getattr(importlib.import_module(f"{__package__}.{module}"), function)
    _print(task(*json.load(sys.stdin)))
