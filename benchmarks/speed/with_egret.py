"""The deterministic commitment in Egret's tight formulation, without prices."""

import math
import time
from typing import Any

from egret.data.model_data import ModelData
from egret.model_library.unit_commitment.uc_utils import SlackType
from egret.models.unit_commitment import create_tight_unit_commitment_model
from pyomo.contrib.appsi.solvers import Highs

from benchmarks.pglib_uc_egret import egret_model
from benchmarks.speed.job import Outcome

_MVA = 100.0


def commit(market: dict[str, Any], gap: float, seconds: float | None = None) -> Outcome:
    data, began = _model_data(market), time.perf_counter()
    # Its lazy shift factors fail with HiGHS under this Pyomo.
    model = create_tight_unit_commitment_model(
        data, network_constraints="btheta_power_flow", slack_type=SlackType.NONE
    )
    # Egret needs limits on angles and an initial output, which the market does not have.
    for block in model.TransmissionBlock.values():
        block.ineq_angle_diff_branch_lb.deactivate()
        block.ineq_angle_diff_branch_ub.deactivate()
    for family in (model.EnforceMaxAvailableRampUpRates, model.EnforceScaledNominalRampDownLimits):
        for (unit, period), row in family.items():
            if period == 1 and model.UnitOnT0[unit].value:
                row.deactivate()
    return _solved(model, gap, began, seconds)


def pglib_uc(path: str, gap: float, seconds: float) -> Outcome:
    began = time.perf_counter()
    return _solved(egret_model(path), gap, began, seconds)


def _solved(model: Any, gap: float, began: float, seconds: float | None) -> Outcome:
    """The search ends so many seconds after the building `began`."""
    solver = Highs()
    solver.config.mip_gap, solver.config.load_solution = gap, False
    solver.set_instance(model)
    if seconds is not None:
        solver.config.time_limit = max(seconds - (time.perf_counter() - began), 1.0)
    solved = solver.solve(model)
    cost = math.inf if solved.best_feasible_objective is None else solved.best_feasible_objective
    bound = -math.inf if solved.best_objective_bound is None else solved.best_objective_bound
    reached = (cost - bound) / abs(cost) if math.isfinite(cost) else math.inf
    notes = {"gap": reached, "stopped": solved.termination_condition.name != "optimal"}
    return Outcome(time.perf_counter() - began, cost, bound, notes)


def _model_data(market: dict[str, Any]) -> ModelData:
    demand = list(zip(*market["demand"], strict=True))
    system = {
        "time_keys": list(range(1, len(market["demand"]) + 1)),
        "time_period_length_minutes": 60,
        "baseMVA": _MVA,
        "reference_bus": "0",
        "reference_bus_angle": 0.0,
    }
    elements = {
        "bus": [{} for _ in demand],
        "load": [{"bus": str(at), "p_load": _series(mw)} for at, mw in enumerate(demand)],
        "branch": [
            _branch(start, end, limit)
            | {"reactance": _MVA / mw, "resistance": 0.0, "branch_type": "line"}
            for start, end, mw, limit in market["branches"]
        ],
        "dc_branch": [_branch(*link) for link in market["links"]],
        "generator": [_generator(unit) for unit in market["units"]],
    }
    named = {
        kind: {str(at): {"in_service": True, **own} for at, own in enumerate(rows)}
        for kind, rows in elements.items()
    }
    return ModelData({"system": system, "elements": named})


def _branch(start: int, end: int, limit: float) -> dict[str, Any]:
    angles = {"angle_diff_min": -90.0, "angle_diff_max": 90.0}
    return {"from_bus": str(start), "to_bus": str(end), "rating_long_term": limit, **angles}


def _generator(unit: dict[str, Any]) -> dict[str, Any]:
    own = {"bus": str(unit["node"]), "p_min": _series(unit["low"]), "p_max": _series(unit["high"])}
    if not unit["committable"]:
        return own | {"generator_type": "renewable", "p_cost": unit["price"]}
    on, rest = unit["initially_on"], unit["min_down"] - unit["held"]
    return own | {
        "generator_type": "thermal",
        "p_cost": {
            "data_type": "cost_curve",
            "cost_curve_type": "piecewise",
            "values": unit["curve"],
        },
        "startup_cost": [tuple(tier) for tier in unit["starts"]],
        "initial_status": unit["min_up"] - unit["held"] if on else -rest,
        "initial_p_output": unit["low"][0] * on,
        "min_up_time": unit["min_up"],
        "min_down_time": unit["min_down"],
        **dict.fromkeys(("ramp_up_60min", "ramp_down_60min"), unit["ramp"]),
        **dict.fromkeys(("startup_capacity", "shutdown_capacity"), unit["startup_ramp"]),
    }


def _series(values: Any) -> dict[str, Any]:
    return {"data_type": "time_series", "values": list(values)}
