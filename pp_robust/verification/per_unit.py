"""A net and its results in per unit, if its numbers are too small or large for the tolerances."""

import copy
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.verification.facts.inputs import BASE
from pp_robust.verification.facts.stored import numbers
from pp_robust_converters.arrays import Floats
from pp_robust_converters.per_unit import NONE, POWER, PRICE, Base, Dimension, dimension_of

_LINK = "_series"
_COUNTS = ("on", "start", "stop", "integer", "constant")


def base_of(tables: dict[str, pd.DataFrame]) -> Base:
    """From the largest output and the average cost. Usual sizes stay as they are."""
    run, unit, bus = (tables.get(name, pd.DataFrame()) for name in ("run", "unit", "bus"))
    p, cost, lmp = (_sizes(*own) for own in ((unit, "p_mw"), (unit, "cost"), (bus, "lmp")))
    energy = p[cost > 0].sum() * _sizes(run, "period_minutes")[0] / 60
    mw, price = p.max(initial=0), cost.sum() / energy if energy else lmp.max(initial=0)
    base = Base.around(mw, price)
    if 0.1 <= mw < 1:
        base = replace(base, power=0)
    return replace(base, price=0) if 0.5 <= price < 1000 else base


def in_per_unit(net: pandapowerNet, base: Base) -> pandapowerNet:
    """A copy that shares what does not change."""
    if not base:
        return net
    small, base = copy.copy(net), base.inverse
    small[BASE] = base.inverse
    small["sn_mva"] = base.times(net["sn_mva"], POWER)
    for name, table in net.items():
        if isinstance(table, pd.DataFrame) and len(table):
            small[name] = _table(table, base)
    if len(net.get("market_series", ())):
        _scale_profiles(small, base)
    if len(net["pwl_cost"]):
        small["pwl_cost"]["points"] = [_points(own, base) for own in net["pwl_cost"]["points"]]
    if len(net.get("res_market_constraint_term", ())):
        _scale_constraints(small, base)
    return small


def _sizes(table: pd.DataFrame, column: str) -> Floats:
    return np.nan_to_num(np.abs(numbers(table, column)), posinf=0.0)


def _table(table: pd.DataFrame, base: Base) -> pd.DataFrame:
    table = table.copy()
    for column in table.columns:
        dimension = dimension_of(re.sub(r"_(before_apply|applied)$", "", str(column)))
        if dimension != NONE and not str(column).endswith(_LINK) and table[column].dtype != bool:
            _scale(table, column, base, dimension)
    return table


def _scale(
    table: pd.DataFrame,
    column: str,
    base: Base,
    dimension: Dimension,
    where: np.ndarray | bool = True,
) -> None:
    values = numbers(table, column)
    table[column] = np.where(where, base.times(values, dimension), values)


def _scale_profiles(net: pandapowerNet, base: Base) -> None:
    """Columns of different dimensions may share a series, so each gets its own."""
    series, parts = net["market_series"], []
    for et, table in net.items():
        columns = table.columns if isinstance(table, pd.DataFrame) and len(table) else ()
        for link in (str(own) for own in columns if str(own).endswith(_LINK)):
            rows = series[series["series"].isin(table[link])].copy()
            _scale(rows, "value", base, dimension_of(link.removesuffix(_LINK)))
            names = {own: f"{et} {link} {own}" for own in rows["series"].unique()}
            parts.append(rows.assign(series=rows["series"].map(names)))
            table[link] = table[link].map(lambda own, names=names: names.get(own, own))
    net["market_series"] = pd.concat([series, *parts], ignore_index=True)


def _points(cell: object, base: Base) -> list[list[float]]:
    points = np.array(json.loads(cell) if isinstance(cell, str) else cell, float)
    return np.c_[base.times(points[:, :2], POWER), base.times(points[:, 2], PRICE)].tolist()


def _scale_constraints(net: pandapowerNet, base: Base) -> None:
    """A hook's constraint is taken to be in MW, so a count's coefficient is too."""
    rows, terms = net["res_market_constraint"], net["res_market_constraint_term"]
    counts = terms["quantity"].isin(_COUNTS).to_numpy()
    _scale(terms, "coefficient", base, POWER, counts)
    values = [column for column in ("value", "worst_value") if column in rows]
    for column in values:
        _scale(terms, column, base, POWER, ~counts)
    for column in ("lower", "upper", *values):
        _scale(rows, column, base, POWER)
