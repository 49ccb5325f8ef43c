"""Energy limits and power limits, with their terms and windows."""

from collections import defaultdict
from typing import Any

import numpy as np

from pp_robust_converters.arrays import Flags, Floats, joined
from pp_robust_converters.errors import InputError
from pp_robust_converters.model import Commitment, Units
from pp_robust_converters.model.limits import ENERGY_LIMITS, POWER_LIMITS, Limits, Terms, Windows
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.references import referred
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.store.edits import is_dispatched
from pp_robust_converters.store.limit_windows import cut, span_of, whole_cell
from pp_robust_converters.store.limits import TERMS

# A bound beyond this stands for none, as it does in the solvers.
_ENDLESS = 1e20
_Key = tuple[str, int]


def read_limits(tables: Tables, units: Units, timing: Commitment, hours: float) -> Limits | None:
    """None if there is none in service."""
    if not any(len(tables.net.get(et, ())) for et in (ENERGY_LIMITS, POWER_LIMITS, TERMS)):
        return None
    tables.all(TERMS).use()
    parts = [tables.live(et) for et in (ENERGY_LIMITS, POWER_LIMITS)]
    keys = [(rows.et, element) for rows in parts for element in rows.index.tolist()]
    if not keys:
        return None
    names: list[str] = []
    robust, columns, windows = [], [], []
    for rows in (own for own in parts if len(own)):
        rows.use()
        windows.append(_windows(tables, rows, len(names), hours))
        texts = rows.table.reindex(columns=["name", "weights"])
        names += texts["name"].astype(str).tolist()
        columns += [own if isinstance(own, str) and own else None for own in texts["weights"]]
        robust += rows.flag("robust", rows.et == POWER_LIMITS or not tables.commits).tolist()
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Two limits have the name '{twice}'. Give each its own.")
    limits = Limits(
        et=np.array([et for et, _ in keys], object),
        element=np.array([element for _, element in keys], np.int64),
        name=np.array(names, object),
        robust=np.array(robust, bool),
        terms=_terms(tables, dict(zip(keys, columns, strict=True)), units, timing, hours),
        windows=joined(windows),
    )
    _check_convex(limits)
    return limits


def _windows(tables: Tables, rows: Elements, offset: int, hours: float) -> Windows:
    unit, periods = "mwh" if rows.et == ENERGY_LIMITS else "mw", tables.periods
    lower, upper = rows.series(f"min_{unit}", -np.inf), rows.series(f"max_{unit}", np.inf)
    rows.require(lower <= upper, f"min_{unit}", f"Give no more than max_{unit}.", lower)
    rows.require(lower < _ENDLESS, f"min_{unit}", "No sum can reach that.", lower)
    rows.require(upper > -_ENDLESS, f"max_{unit}", "No sum can keep below that.", upper)
    lower, upper = (
        np.where(lower > -_ENDLESS, lower, -np.inf),
        np.where(upper < _ENDLESS, upper, np.inf),
    )
    price = rows.series("violation_price", np.inf, least=0)
    found = []
    for at, (element, cells) in enumerate(rows.table.iterrows()):
        place = f"row {element} of net.{rows.et}"
        start, end = span_of(cells, tables.profiles.times, 60 * hours, place)
        every = whole_cell(cells, "every", 1, place) if rows.et == ENERGY_LIMITS else 1.0
        spans = cut(start, end, every, periods)
        if not spans:
            tables.assumed.append(
                f"The limit '{cells.get('name')}' lies outside the horizon, and is not kept. "
                "Correct its start and end, or set its in_service to False."
            )
        elif spans[0][0] < 0 or spans[-1][1] > periods:
            tables.assumed.append(
                f"A window of the limit '{cells.get('name')}' reaches beyond the horizon. Its "
                "bounds hold in full for the part within. Correct its start, end or every."
            )
        found += [(at, max(first, 0), min(last, periods)) for first, last in spans]
    limit, first, last = np.array(found, np.int64).reshape(-1, 3).T
    cell = first, limit
    return Windows(offset + limit, first, last, lower[cell], upper[cell], price[cell])


def _terms(
    tables: Tables, limits: dict[_Key, str | None], units: Units, timing: Commitment, hours: float
) -> Terms:
    """`limits` has each one's column of weights."""
    rows, number = tables.all(TERMS), {key: at for at, key in enumerate(limits)}
    tables_of = rows.table.reindex(columns=["table"])["table"]
    owners = list(zip(tables_of, rows.number("limit").astype(int).tolist(), strict=True))
    if lacking := set(limits) - set(owners):
        et, element = min(lacking)
        raise InputError(f"Row {element} of net.{et} has no unit in net.{TERMS}. Create it again.")
    rows = rows.where(np.array([own in limits for own in owners]))
    owners = [own for own in owners if own in limits]
    weight, no_load = rows.finite("weight", np.nan), rows.finite("no_load_mw", 0.0)
    startup, after_h = rows.finite("startup_mwh", np.nan), rows.finite("after_h", 0.0, 0)
    rows.require(np.isnan(weight) != np.isnan(startup), "weight", "Give it or startup_mwh.")
    place = {units.key(at): at for at in range(len(units))}
    grouped: dict[tuple[_Key, _Key], list[int]] = defaultdict(list)
    for at, (owner, key) in enumerate(zip(owners, referred(tables, rows, "unit"), strict=True)):
        if key is None:
            rows.refuse(at, "unit", "Create the limit again.")
        grouped[owner, key].append(at)
    factors, found = _Factors(tables), []
    for (owner, key), own in grouped.items():
        factor = factors.of(key, limits[owner])
        if key not in place:
            _check_not_fixed(tables, owner, key, bool(factor.any() and weight[own].any()))
            continue
        lines = sorted((weight[at], no_load[at]) for at in own if not np.isnan(weight[at]))
        tiers = sorted((after_h[at], startup[at]) for at in own if np.isnan(weight[at]))
        plain = len(lines) == 1 and not lines[0][1] and not tiers
        if not plain and (np.ptp(factor) or factor[0] < 0):
            raise InputError(
                f"Row {owner[1]} of net.{owner[0]} has a curve for {key[0]} {key[1]}, whose "
                f"{limits[owner]} varies or is negative. Give one factor of 0 or more."
            )
        rested = (
            _hours_off(tables, key) if tiers and not timing.initially_on[place[key]] else np.inf
        )
        found.append((number[owner], key, factor, lines or [(0.0, 0.0)], tiers, rested))
    return _arrays(found, tables.periods, hours)


def _hours_off(tables: Tables, key: _Key) -> float:
    rows = tables.all(key[0])
    status = float(rows.peek("initial_status_h")[0, rows.index == key[1]][0])
    return np.inf if np.isnan(status) else -status


def _arrays(found: list[Any], periods: int, hours: float) -> Terms:
    depth = max((len(own[3]) for own in found), default=1)
    height = max((len(own[4]) for own in found), default=0) or 1
    slope, no_load = np.zeros((depth, periods, len(found))), np.zeros((depth, len(found)))
    startup, after_h = np.zeros((2, height, len(found)))
    for at, (_, _, factor, lines, tiers, _) in enumerate(found):
        padded = np.array(lines + lines[-1:] * (depth - len(lines)))
        slope[:, :, at], no_load[:, at] = padded[:, :1] * factor, padded[:, 1] * factor[0]
        if tiers:
            padded = np.array(tiers + tiers[-1:] * (height - len(tiers)))
            after_h[:, at], startup[:, at] = padded[:, 0], padded[:, 1] * factor[0]
            after_h[0, at] = 0.0  # the first tier is that of any start
    rested = np.array([own[5] for own in found], float)
    rest, rested_from = (
        np.clip(np.ceil(own / hours - 1e-9), 0, periods + 1).astype(np.int64)
        for own in (after_h, after_h - rested)
    )
    return Terms(
        limit=np.array([own[0] for own in found], np.int64),
        et=np.array([own[1][0] for own in found], object),
        element=np.array([own[1][1] for own in found], np.int64),
        slope=slope,
        no_load=no_load,
        startup=startup,
        rest=rest,
        rested_from=rested_from,
    )


class _Factors:
    """The columns that `weights` names. An empty cell is 0."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._read = tables, dict[tuple[str, str], tuple[dict[int, int], Floats]]()

    def of(self, key: _Key, column: str | None) -> Floats:
        """By period."""
        tables, (et, element) = self._tables, key
        if column is None:
            return np.ones(tables.periods)
        if (et, column) not in self._read:
            rows = tables.all(et)
            values = rows.used_if(False).series(column, np.nan)
            rows.require(~np.isinf(values), column, "Give a finite number.", values)
            self._read[et, column] = {own: at for at, own in enumerate(rows.index.tolist())}, values
        place, values = self._read[et, column]
        tables.usage.use(et, column, np.array([element]))
        own = values[:, place[element]]
        if np.isnan(own).any():
            note = (
                f"A limit takes its weights from net.{et}.{column}, and counts the {et}s with an "
                "empty cell as 0. Fill the cells to confirm that."
            )
            if note not in tables.assumed:
                tables.assumed.append(note)
        return np.nan_to_num(own)


def _check_not_fixed(tables: Tables, limit: _Key, key: _Key, counts: bool) -> None:
    """An element that is out of service, or has no supply, counts as 0."""
    (et, element), live = key, tables.live(key[0])
    if counts and element in live.index and not is_dispatched(live.table, et)[element]:
        raise InputError(
            f"Row {limit[1]} of net.{limit[0]} counts {et} {element}, whose power the market does "
            "not choose. Make it controllable, or leave it out and take its part off the bounds."
        )


def _check_convex(limits: Limits) -> None:
    terms, windows = limits.terms, limits.windows
    tiered: Flags = (np.diff(terms.startup, axis=0) != 0).any(axis=0)
    floored = np.isin(terms.limit, windows.limit[np.isfinite(windows.lower)])
    falls = (terms.curved & (terms.slope[0] < 0).any(axis=0)) | (
        tiered & ((np.diff(terms.startup, axis=0) < 0).any(axis=0) | (terms.startup[0] < 0))
    )
    for wrong, advice in (
        (floored & (terms.curved | tiered), "A lower bound needs a straight line and one tier."),
        (falls, "Give one that does not fall with the power, or with the hours off."),
    ):
        for at in np.flatnonzero(wrong).tolist():
            raise InputError(
                f"The limit '{limits.name[terms.limit[at]]}' cannot take the curve of "
                f"{terms.et[at]} {terms.element[at]}. {advice}"
            )
