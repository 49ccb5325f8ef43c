"""Interfaces and limits on angle differences, as limits on sums of flows."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from pp_robust_converters.arrays import Flags, Floats, joined
from pp_robust_converters.errors import listing
from pp_robust_converters.model.flowgates import Flowgates
from pp_robust_converters.model.network import Branches
from pp_robust_converters.net.branch_columns import tables_with, violation_price
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.references import referred
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.usage import ROW
from pp_robust_converters.store.confirmed import ANGLE_LIMITS, is_confirmed
from pp_robust_converters.store.interfaces import TABLE, TERMS
from pp_robust_converters.store.schema import ANGLE_COLUMNS, BRANCH_TABLES


def read_flowgates(tables: Tables, branches: Branches, angle_limits: bool) -> Flowgates | None:
    parts = [*_interfaces(tables, branches), *_angle_limits(tables, branches, angle_limits)]
    if not parts:
        return None
    weights = sparse.csr_array(sparse.vstack([own.weights for own in parts]))
    return replace(joined([replace(own, weights=None) for own in parts]), weights=weights)


def _interfaces(tables: Tables, branches: Branches) -> list[Flowgates]:
    if TABLE not in tables.net and TERMS not in tables.net:
        return []
    rows, terms = tables.live(TABLE), tables.all(TERMS)
    terms.skip([ROW], None)
    if not len(rows):
        return []
    names = pd.Index(_text(rows, "name"))
    repeated = pd.Index(_text(tables.all(TABLE), "name")).duplicated(keep=False)
    advice = f"Another interface has that name, as after a merge. Rename one, also in net.{TERMS}."
    tables.all(TABLE).require(~repeated, "name", advice)
    terms = terms.where(_text(terms, "interface").isin(names).to_numpy())
    advice = f"net.{TERMS} has no branch for that name. Create the interface again."
    rows.require(names.isin(_text(terms, "interface")), "name", advice)
    rows.use()
    terms.use()

    keys = referred(tables, terms, "branch")
    is_branch = np.array([bool(key and key[0] in BRANCH_TABLES) for key in keys])
    terms.require(is_branch, "branch", "That is no branch. Create the interface again.")
    first_sides = np.flatnonzero(np.isin(branches.side, ("from", "hv"))).tolist()
    place = {(branches.et[at], branches.element[at]): at for at in first_sides}
    branch = np.array([place.get(key, -1) if key else -1 for key in keys], np.int64)
    gate, weight = names.get_indexer(_text(terms, "interface")), terms.number("weight")
    entries = weight[branch >= 0], (gate[branch >= 0], branch[branch >= 0])

    lower, upper = rows.series("min_mw", -np.inf), rows.series("max_mw", np.inf)
    advice = "That is above max_mw. Lower it, or raise max_mw."
    rows.require((lower <= upper) & (lower < np.inf) & (upper > -np.inf), "min_mw", advice, lower)
    if not len(branches):
        rows.require(np.zeros(len(rows), bool), "name", "No branch is in service. Drop it.")
    if len(idle := names[~np.isin(np.arange(len(names)), entries[1][0])]):
        tables.assumed.append(f"No branch of the interface {listing(idle)} is in service.")
    return [
        Flowgates(
            et=np.full(len(rows), TABLE, object),
            element=rows.index,
            name=names.to_numpy(object),
            weights=sparse.csr_array(entries, shape=(len(rows), len(branches))),
            lower=lower,
            upper=upper,
            violation_price=violation_price(rows, "violation_price", np.inf),
        )
    ]


def _text(rows: Elements, column: str) -> pd.Series:
    return rows.table.reindex(columns=[column])[column].astype(str)


def _angle_limits(tables: Tables, branches: Branches, kept: bool) -> list[Flowgates]:
    """Only those that a branch's hard limit does not imply."""
    found = [own for own in tables_with(tables, branches, *ANGLE_COLUMNS) if own[0].et != "trafo3w"]
    if not found:
        return []
    degrees = np.outer([-1, 1], np.full(len(branches), np.inf))
    for rows, own, row in found:
        rows.skip(ANGLE_COLUMNS, "Clear with angle_limits=True, or empty the cells.")
        rows.skip(ANGLE_COLUMNS, None, is_confirmed(rows.table, ANGLE_LIMITS))
        if kept:
            least = rows.number(ANGLE_COLUMNS[0], -np.inf)
            most = rows.number(ANGLE_COLUMNS[1], np.inf)
            advice = f"That is above {ANGLE_COLUMNS[1]}. Lower it, or raise that."
            rows.require((least <= most) & (least < np.inf), ANGLE_COLUMNS[0], advice)
            rows.require(most > -np.inf, ANGLE_COLUMNS[1], "Give a finite number.")
            degrees[:, own] = least[row], most[row]
    lower, upper = np.sort(branches.susceptance * (np.radians(degrees) - branches.shift), axis=0)
    live: Flags | bool = True if branches.in_service is None else branches.in_service
    hard = branches.limit
    if branches.violation_price is not None:
        hard = np.where(branches.violation_price < np.inf, np.inf, hard)
    at = np.flatnonzero((((lower > -hard) | (upper < hard)) & live).any(axis=0))
    if not len(at):
        return []

    def while_live(mw: Floats, otherwise: float) -> Floats:
        return np.where(np.broadcast_to(live, hard.shape), mw, otherwise)[:, at]

    return [
        Flowgates(
            et=branches.et[at],
            element=branches.element[at],
            name=np.full(len(at), "", object),
            weights=sparse.csr_array(sparse.eye_array(len(branches), format="csr")[at]),
            lower=while_live(lower, -np.inf),
            upper=while_live(upper, np.inf),
            violation_price=np.full((tables.periods, len(at)), np.inf),
        )
    ]
