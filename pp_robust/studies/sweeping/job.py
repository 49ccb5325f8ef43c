"""One point of a sweep, from its inputs to its rows. This is what a worker runs."""

import threading
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.clearing import clear
from pp_robust.results.result import Result
from pp_robust.results.totals import totals
from pp_robust.solving import cores
from pp_robust.studies.simulation.simulate import simulate
from pp_robust.studies.sweeping.points import Point, changed, changes_of, options_of
from pp_robust_converters.errors import (
    InfeasibleError,
    InputError,
    MarketError,
    MarketWarning,
    suggest,
)
from pp_robust_converters.store.results import PREFIX, short_names

UNFINISHED = ("invalid", "failed")

# The solver's output and Python's warnings are caught process-wide, so threads take turns.
_TURN = threading.Lock()


@dataclass(frozen=True)
class Job:
    """`nets` is one net to clear, or pairs of forecast and actual to simulate."""

    nets: list[tuple[pandapowerNet, ...]]
    cut: bool
    options: dict[str, Any]
    table: str | None

    def __call__(self, point: Point) -> dict[str, pd.DataFrame]:
        """`head` is the one row that tells how the run went."""
        with _TURN, cores.using(1), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MarketWarning)
            try:
                head, tables = self._run(point)
            except MarketError as error:
                head, tables = _failure(error), None
        notes = (str(own.message) for own in caught if own.category is MarketWarning)
        head = {"cause": None, **head, "notes": " ".join(dict.fromkeys(notes)) or None}
        found = {"head": pd.DataFrame([head])}
        if self.table and tables:
            name = self.table.removeprefix(PREFIX)
            if name not in tables:
                raise InputError(f"The runs have no table '{name}'. {suggest(name, tables)}")
            found["rows"] = tables[name]
        return found

    def _run(self, point: Point) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        options = {**self.options, **options_of(point), "progress": False}
        nets, *seen = zip(*(changed(pair, changes_of(point)) for pair in self.nets), strict=True)
        if seen:
            given = (nets[0], seen[0][0]) if self.cut else (nets, seen[0])
            simulation = simulate(*given, **options)
            return simulation.summary, simulation.tables
        result = clear(nets[0], **options)
        return _figures(result), short_names(result.tables)


def _figures(result: Result) -> dict[str, Any]:
    run, lmp = result.run.iloc[0], result.bus["lmp"]
    return {
        "status": result.status,
        "cost": float(result.cost),
        "cost_error": result.cost_error,
        "gap": float(run["gap"]),
        "robust": bool(result.robust),
        "path_robust": result.path_robust,
        **({"secure": bool(run["secure"])} if "secure" in run else {}),
        **({"co2_t": float(run["co2_t"])} if "co2_t" in run else {}),
        "shed_mwh": result.period["shed_mw"].sum() * run["period_minutes"] / 60,
        "uncovered_mw": result.period["uncovered_mw"].max(),
        "lmp_min": lmp.min(),
        "lmp_mean": lmp.mean(),
        "lmp_max": lmp.max(),
        **_payments(result.settlement),
    }


def _payments(ledger: pd.DataFrame) -> dict[str, float]:
    """For each item, the money that changes hands: its credits, or its charges if they are more."""
    credits, charges = (
        totals(ledger.assign(side=(sign * ledger["amount"]).clip(lower=0)), ["item"], "side")
        for sign in (1.0, -1.0)
    )
    return dict(np.maximum(credits, charges).add_suffix("_amount") + 0.0)


def _failure(error: MarketError) -> dict[str, Any]:
    if isinstance(error, InfeasibleError):
        worst = {"infeasible_period": error.period, "infeasible_mw": error.mw}
        numbers = {name: np.nan if own is None else float(own) for name, own in worst.items()}
        return {"status": "infeasible", "cause": str(error), **numbers}
    return {"status": "invalid" if isinstance(error, InputError) else "failed", "cause": str(error)}
