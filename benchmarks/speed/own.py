"""Jobs for pp_robust, and for pandapower's DC optimal power flow."""

import hashlib
import math
import time
from typing import Any

import pandapower as pp

import pp_robust
from benchmarks.speed import cases, systems
from benchmarks.speed.job import Outcome, stop_after

# The first use of a name imports it, which no time is to include.
_clear, _verify = pp_robust.clear, pp_robust.verify


def clear(
    case: list[Any], options: dict[str, Any], audit: bool, most_seconds: float | None = None
) -> Outcome:
    """`case` is the name of a function in `cases` or `systems`, and its arguments."""
    net = _net(case)
    timer, began = stop_after(most_seconds), time.perf_counter()
    result = _clear(net, **options)
    seconds = time.perf_counter() - began
    timer.cancel()
    passed = _verify(net).ok if audit else None
    audit_seconds = time.perf_counter() - began - seconds
    text = "".join(table.to_csv() for table in result.tables.values())
    notes = {
        "status": result.status,
        "gap": result.gap,
        "robust": result.robust,
        "pricing_gap": result.run.iloc[0].get("pricing_gap"),
        "digest": hashlib.sha256(text.encode()).hexdigest(),
        "audit": passed,
        "audit_seconds": audit_seconds,
    }
    bound = result.run.iloc[0].get("lower_bound", result.cost - result.gap * abs(result.cost))
    return Outcome(seconds, result.cost, bound, notes)


def refuse(case: list[Any], options: dict[str, Any]) -> Outcome:
    """The time until a market is found infeasible."""
    net = _net(case)
    began = time.perf_counter()
    try:
        _clear(net, **options)
    except pp_robust.InfeasibleError:
        return Outcome(time.perf_counter() - began, math.inf, math.inf)
    raise SystemExit(f"{case} has a schedule.")


def rundcopp(case: list[Any]) -> Outcome:
    net = _net(case)
    began = time.perf_counter()
    try:
        pp.rundcopp(net)
    except pp.OPFNotConverged:
        net.res_cost = float("nan")
    return Outcome(time.perf_counter() - began, net.res_cost, net.res_cost)


def _net(case: list[Any]) -> pp.pandapowerNet:
    return getattr(systems if hasattr(systems, case[0]) else cases, case[0])(*case[1:])
