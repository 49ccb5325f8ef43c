"""mpc.gencost and mpc.dclinecost as pandapower's cost tables."""

import numpy as np
import pandapower as pp
from pandapower import pandapowerNet

from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.matpower.case import Case, Table
from pp_robust_converters.readers.matpower.columns import POLYNOMIAL, PW_LINEAR
from pp_robust_converters.readers.matpower.curves import Curve, curve_through, upper_envelope

_FIRST = 4  # the column where a curve's own numbers begin
# A dent up to this share of the largest cost comes from printing rounded points.
_ROUNDING = 1e-5


def add_costs(net: pandapowerNet, case: Case) -> None:
    for et, costs, units in (
        ("gen", case.gencost, case.gen),
        ("dcline", case.dclinecost, case.dcline),
    ):
        if not len(costs):
            continue
        costs = _active_costs(case, costs, units)
        _add_polynomials(net, et, costs, np.flatnonzero(costs["MODEL"] == POLYNOMIAL))
        _add_piecewise(net, et, case, costs, units)
        if et == "gen":
            net.gen["startup_cost"], net.gen["shutdown_cost"] = costs["STARTUP"], costs["SHUTDOWN"]


def _active_costs(case: Case, costs: Table, units: Table) -> Table:
    """The checked rows for active power. A second set of rows prices reactive power."""
    if len(costs) not in (len(units), 2 * len(units)):
        raise InputError(
            f"{case.source}: mpc.{costs.name} has {len(costs)} rows, and mpc.{units.name} has "
            f"{len(units)}. Give one cost row for each."
        )
    costs = Table(case.source, costs.name, costs.cells[: len(units)])
    model, count = costs["MODEL"], costs["NCOST"]
    advice = "Give 1 (piecewise linear) or 2 (polynomial)."
    costs.require(np.isin(model, (PW_LINEAR, POLYNOMIAL)), "MODEL", advice)
    advice = "Give the number of points or coefficients."
    costs.require((count % 1 == 0) & (count >= (model == PW_LINEAR)), "NCOST", advice)
    needed, numbers = np.where(model == PW_LINEAR, 2 * count, count), costs.cells[:, _FIRST:]
    advice = f"The row has only {numbers.shape[1]} numbers after it."
    costs.require(needed <= numbers.shape[1], "NCOST", advice)
    used = np.arange(numbers.shape[1]) < needed[:, None]
    for row in np.flatnonzero((used & ~np.isfinite(numbers)).any(axis=1)).tolist():
        costs.refuse(row, "The cost holds NaN or Inf. Give finite numbers.")
    return costs


def _add_polynomials(net: pandapowerNet, et: str, costs: Table, rows: Ints) -> None:
    if not len(rows):
        return
    counts = costs["NCOST"][rows].astype(np.int64)
    terms = np.zeros((len(rows), max(counts.max(), 3)))
    for count in np.unique(counts):
        own = counts == count
        terms[own, :count] = costs.cells[rows[own], _FIRST : _FIRST + count][:, ::-1]
    for row in rows[terms[:, 3:].any(axis=1)]:
        costs.refuse(row, "The polynomial's degree is above 2. Give a quadratic or piecewise cost.")
    pp.create_poly_costs(
        net,
        rows,
        et,
        cp0_eur=terms[:, 0],
        cp1_eur_per_mw=terms[:, 1],
        cp2_eur_per_mw2=terms[:, 2],
        check=False,
    )


def _add_piecewise(net: pandapowerNet, et: str, case: Case, costs: Table, units: Table) -> None:
    rows = np.flatnonzero(costs["MODEL"] == PW_LINEAR)
    if not len(rows):
        return
    counts = costs["NCOST"].astype(np.int64)
    low, high = units.if_finite("PMIN"), units.if_finite("PMAX")
    curves: list[Curve] = []
    dented = np.zeros(len(costs), bool)
    for row in rows.tolist():
        mw, cost = _points(costs, row, counts[row])
        # MATPOWER's OPF charges the highest of the segments' lines, convex or not.
        curves.append(upper_envelope(curve_through(mw, cost), low[row], high[row]))
        dented[row] = (curves[-1].at(mw) - cost).max() > _ROUNDING * np.abs(cost).max()
    if (dented := dented & case.live(units)).any():
        case.notes.append(
            f"The cost in {costs.rows(dented)} is not convex. As in MATPOWER's OPF, the highest "
            "of its segments' lines is charged."
        )
    points, offsets = [curve.points() for curve in curves], [curve.offset for curve in curves]
    pp.create_pwl_costs(net, rows, et, points, cp0_eur=offsets, check=False)


def _points(costs: Table, row: int, count: int) -> tuple[Floats, Floats]:
    points = costs.cells[row, _FIRST : _FIRST + 2 * count].reshape(-1, 2)
    mw, cost = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]].T  # without repeats
    if (np.diff(mw) <= 0).any():
        costs.refuse(row, "The points' MW do not rise. Sort them, with one cost for each MW.")
    return mw, cost
