"""A hook's constraints and the stored limits as rows of the audit's LP, for both dispatches."""

from typing import TYPE_CHECKING

import numpy as np

from pp_robust.verification.facts.unit_limits import UnitLimit, Use
from pp_robust_converters.arrays import Ints

if TYPE_CHECKING:
    from pp_robust.verification.worst_case.serving import Serving

# Coefficients by column; the key -1 holds a constant.
Sum = dict[int, float]


def add_side_rows(serving: "Serving", paid: bool) -> float:
    """Returns the part of the hook's objective that no column bears. Unless violations are `paid`
    for, they are no larger than reported."""
    stages = {"": [serving.p], "worst_": [serving.p, serving.move]}
    for limit in serving.case.constraints.limits:
        _add_limit(serving, limit, list(stages.values()), paid)
    return sum(_add_hook(serving, number, *stage) for number, stage in enumerate(stages.items()))


def _add_limit(serving: "Serving", limit: UnitLimit, stages: list[list[Ints]], paid: bool) -> None:
    lp, hours = serving.lp, serving.case.hours
    for window in limit.windows:
        price = window.penalty * limit.length / hours
        highest, lowest = (window.reported(f"{own}_{limit.unit}") for own in ("highest", "lowest"))
        over, under = (
            None if np.isinf(price) else lp.column(0, np.inf if paid else max(own, 0), price * paid)
            for own in (highest - window.high, window.low - lowest)
        )
        for blocks in stages:
            total: Sum = {}
            for use in limit.uses:
                for t in window.periods:
                    _add(total, _use(serving, use, t, blocks), hours / limit.length)
                    _add(total, {-1: use.at_start[t]}, 1 / limit.length)
            lp.row(total | ({} if over is None else {over: -1.0}), -np.inf, window.high)
            lp.row(total | ({} if under is None else {under: 1.0}), window.low, np.inf)


def _use(serving: "Serving", use: Use, t: int, blocks: list[Ints]) -> Sum:
    lines = []
    for slope, fixed in zip(use.slopes[:, t], use.fixed[:, t], strict=True):
        lines.append(_add({-1: fixed}, _power(blocks, t, use.column), slope))
    if not use.bends:
        return lines[0]
    above = serving.lp.column(-np.inf, np.inf, 0.0)
    for line in lines:
        serving.lp.row(line | {above: -1.0}, -np.inf, 0.0)
    return {above: 1.0}


def _add_hook(serving: "Serving", stage: int, prefix: str, blocks: list[Ints]) -> float:
    """Its integers, like the commitment, stay as reported."""
    hook, lp, fixed = serving.case.constraints.hook, serving.lp, 0.0
    own = {
        name: lp.column(-np.inf, np.inf, 0.0)
        for name in np.unique(hook.variable[hook.quantity == "continuous"])
    }
    sums: list[Sum] = [{} for _ in range(len(hook))]
    for at, value in enumerate(hook.values(prefix)):
        t, place, quantity = hook.period[at], hook.place[at], hook.quantity[at]
        if quantity == "p_mw":
            term = _power(blocks, t, place)
        elif quantity == "p_from_mw":
            term = serving.flow(stage, t, place)
        elif quantity == "energy_mwh":
            term = {serving.level[t, place]: 1.0}
        else:
            term = {own[hook.variable[at]]: 1.0} if quantity == "continuous" else {-1: value}
        _add(sums[hook.row[at]], term, hook.coefficient[at])
    for row, total in enumerate(sums):
        if not hook.objective[row]:
            lp.row(total, hook.low[row], hook.high[row])
        elif prefix == hook.paid:
            fixed += hook.worth * total.pop(-1, 0.0)
            cost = lp.column(-np.inf, np.inf, hook.worth / serving.case.hours)
            lp.row(total | {cost: -1.0}, 0.0, 0.0)
    return fixed


def _power(blocks: list[Ints], t: int, column: int) -> Sum:
    """An element that has no column is off."""
    return {block[t, column]: 1.0 for block in blocks if block[t, column] >= 0}


def _add(total: Sum, more: Sum, factor: float) -> Sum:
    for column, value in more.items():
        total[column] = total.get(column, 0.0) + factor * value
    return total
