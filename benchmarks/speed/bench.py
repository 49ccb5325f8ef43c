"""Running jobs, printing their figures, and keeping count of the targets that fail."""

from typing import Any

from benchmarks.speed import job
from benchmarks.speed.job import Outcome


class Bench:
    """`peers` is a Python with PyPSA and Egret, and `release` the folder of an earlier release."""

    def __init__(self, folder: str, peers: str, release: str | None) -> None:
        self.folder, self.peers, self._release, self.failed = folder, peers, release, []

    def own(self, label: str, case: list[Any], audit: bool = True, **options: Any) -> Outcome:
        outcome = self.show(label, job.run("own.clear", case, options, audit))
        if audit:
            self.check(f"{label} passes verify", outcome.notes["audit"], quiet=True)
        return outcome

    def earlier(
        self, case: list[Any], seconds: float, audit: bool = False, **options: Any
    ) -> Outcome:
        """The same job in the earlier release, which is stopped after so many seconds."""
        if self._release is None:
            raise SystemExit("This part compares with an earlier release. Give --release.")
        task = "own.clear", case, options, audit, seconds
        return self.show("the earlier release", job.run(*task, release=self._release))

    def peer(self, label: str, module: str, *arguments: Any) -> Outcome:
        return self.show(label, job.run(f"{module}.commit", *arguments, python=self.peers))

    def show(self, label: str, outcome: Outcome) -> Outcome:
        notes = outcome.notes
        proof = f"  gap {notes['gap']:.3%}" if "gap" in notes else ""
        proof += f", robust {notes['robust']}" if "robust" in notes else ""
        proof += f", verify {notes['audit_seconds']:.1f} s" if notes.get("audit") else ""
        proof += "  stopped" if notes.get("stopped") else ""
        figures = f"{outcome.seconds:7.1f} s {outcome.gigabytes:5.2f} GB {outcome.cost:16,.2f}"
        print(f"{label:46}{figures}{proof}", flush=True)
        return outcome

    def check(self, claim: str, holds: bool, quiet: bool = False) -> None:
        if not holds:
            self.failed.append(claim)
        if not quiet or not holds:
            print(f"  {'yes' if holds else 'NO '} {claim}", flush=True)

    def at_most(self, what: str, value: float, target: float) -> None:
        self.check(f"{what}: {value:.3g}, at most {target:.3g}", value <= target)

    def at_least(self, what: str, value: float, target: float) -> None:
        self.check(f"{what}: {value:.3g}, at least {target:.3g}", value >= target)
