"""Jobs for pp_robust, and for pandapower's DC optimal power flow."""

import hashlib
import time
from typing import Any

import pandapower as pp

import pp_robust
from benchmarks.speed import cases, systems
from benchmarks.speed.job import Outcome
from pp_robust.solving.highs import HighsSolver


def clear(case: list[Any], options: dict[str, Any], audit: bool) -> Outcome:
    """`case` is the name of a function in `cases`, and its arguments."""
    net, searching, search = _net(case), [], HighsSolver.integer

    def timed(*arguments: Any) -> Any:
        searching.append(-time.perf_counter())
        found = search(*arguments)
        searching.append(time.perf_counter())
        return found

    HighsSolver.integer = timed
    began = time.perf_counter()
    result = pp_robust.clear(net, **options)
    seconds = time.perf_counter() - began
    passed = pp_robust.verify(net).ok if audit else None
    audit_seconds = time.perf_counter() - began - seconds
    text = "".join(table.to_csv() for table in result.tables.values())
    notes = {
        "status": result.status,
        "gap": result.gap,
        "robust": result.robust,
        "search_seconds": sum(searching),
        "digest": hashlib.sha256(text.encode()).hexdigest(),
        "audit": passed,
        "audit_seconds": audit_seconds,
    }
    bound = result.run.iloc[0].get("lower_bound", result.cost - result.gap * abs(result.cost))
    return Outcome(seconds, result.cost, bound, notes)


def rundcopp(case: list[Any]) -> Outcome:
    net, began = _net(case), time.perf_counter()
    try:
        pp.rundcopp(net)
    except pp.OPFNotConverged:
        net.res_cost = float("nan")
    return Outcome(time.perf_counter() - began, net.res_cost, net.res_cost)


def _net(case: list[Any]) -> pp.pandapowerNet:
    return getattr(systems if hasattr(systems, case[0]) else cases, case[0])(*case[1:])
