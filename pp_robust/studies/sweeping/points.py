"""The points of a grid, and the changes that each makes to a net."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.options import Options
from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.store import schema
from pp_robust_converters.store.arguments import number
from pp_robust_converters.store.copies import inputs_of
from pp_robust_converters.store.edits import is_dispatched, numbers_of, write_cells
from pp_robust_converters.store.frames import ElementFinder
from pp_robust_converters.store.profiles import set_profile, stored_profiles

MOST_POINTS = 100_000
LABEL = "label"
SIMULATION_KEYS = (
    "window",
    "step_minutes",
    "day_hours",
    "foresight",
    "surplus_price",
    "fast_start_h",
)

Point = dict[str, Any]
Grid = Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]]

_SHORT = {"load_scale": "load.scaling.factor"}
_ADDED = (*schema.UNIT_COLUMNS, *schema.UNCERTAINTY_COLUMNS, *schema.STORAGE_COLUMNS)


def read_grid(grid: Grid, simulated: bool) -> list[Point]:
    """Every combination of a dict's lists, the last key fastest; or the points of a list."""
    if isinstance(grid, Mapping):
        axes = {key: _axis(key, values) for key, values in grid.items()}
        _check_count(math.prod(map(len, axes.values())) if axes else 0)
        points = [dict(zip(axes, own, strict=True)) for own in itertools.product(*axes.values())]
    elif isinstance(grid, list | tuple) and all(isinstance(own, Mapping) for own in grid):
        _check_count(len(grid))
        points = [{key: _value(key, value) for key, value in own.items()} for own in grid]
    else:
        raise InputError(
            "grid must be a dict of lists, such as {'budget': [1, 2]}, or a list of dicts."
        )
    known = [own.name for own in dataclasses.fields(Options)]
    known += [LABEL, *_SHORT, *(SIMULATION_KEYS if simulated else ())]
    for key in dict.fromkeys(key for point in points for key in point):
        if not isinstance(key, str) or (key not in known and "." not in key):
            raise InputError(
                f"The grid has the key {key!r}, which is no option. {suggest(key, known)} "
                "A column of the net is written table.column or table.element.column."
            )
    return points


def options_of(point: Point) -> Point:
    return {key: own for key, own in point.items() if key != LABEL and not _is_change(key)}


def changes_of(point: Point) -> Point:
    return {key: own for key, own in point.items() if _is_change(key)}


def changed(nets: tuple[pandapowerNet, ...], changes: Point) -> list[pandapowerNet]:
    """Copies of a net and of any actual net. Changes are made in the order of their keys."""
    forecast, *others = copies = [inputs_of(net) for net in nets]
    for key, value in changes.items():
        if not _change(forecast, key, value):
            raise InputError(f"{key} has nothing to multiply: the cells are empty. Fill them.")
        # An actual net need not have the day-ahead market's own tables and columns.
        for net in others:
            if not key.startswith("market_") or key.split(".")[0] in net:
                _change(net, key, value)
    return copies


def _change(net: pandapowerNet, key: str, value: Any) -> bool:
    """Whether there was anything to change."""
    et, elements, column, factor = _place(net, key)
    profiles = stored_profiles(net)
    frame = profiles.frames.get((et, column), pd.DataFrame())
    varying = frame[frame.columns.intersection(elements)]
    if factor:
        cells = number(key, value) * numbers_of(net[et], column)[elements].dropna()
        if varying.size:
            set_profile(net, et, column, (value * varying).set_axis(profiles.times or frame.index))
    elif varying.size:
        raise InputError(
            f"net.{et}.{column} has a profile, which {key} would not change. Write {key}.factor "
            "to multiply it."
        )
    elif column in ("in_service", "closed") and not isinstance(value, bool):
        raise InputError(f"{key} is {value!r}. Give True or False.")
    else:
        cells = pd.Series(np.nan if value is None else value, elements)
    if len(cells):
        write_cells(net, et, column, cells)
    return bool(len(cells) or varying.size)


def _is_change(key: str) -> bool:
    return "." in key or key in _SHORT


def _place(net: pandapowerNet, key: str) -> tuple[str, pd.Index, str, bool]:
    """Table, elements and column of table[.element].column[.factor]. A name may hold dots."""
    path = _SHORT.get(key, key)
    factor = path.endswith(".factor") and path.count(".") > 1
    et, *middle, column = (path.removesuffix(".factor") if factor else path).split(".")
    tables = [
        name
        for name, table in net.items()
        if isinstance(table, pd.DataFrame) and len(table) and not name.startswith(("res_", "_"))
    ]
    if et not in tables:
        raise InputError(f"{key}: the net has no rows in a table '{et}'. {suggest(et, tables)}")
    columns = [*map(str, net[et].columns), *schema.PROFILE_COLUMNS.get(et, ())]
    columns += _ADDED if et in (*schema.PRODUCERS, "load", "storage") else ()
    if column not in columns:
        raise InputError(f"{key}: net.{et} has no column '{column}'. {suggest(column, columns)}")
    if key == "load_scale" and not (chosen := is_dispatched(net[et], et)).all():
        return et, net[et].index[~chosen], column, factor
    if not middle:
        return et, net[et].index, column, factor
    element = ElementFinder(net[et], et).find(".".join(middle), f"{key}: the element")
    return et, pd.Index([element]), column, factor


def _axis(key: str, values: Any) -> list[Any]:
    if isinstance(values, str | Mapping | set | frozenset) or not isinstance(values, Iterable):
        raise InputError(f"The grid gives {key} as {values!r}. Give a list of values.")
    return [_value(key, own) for own in itertools.islice(values, MOST_POINTS + 1)]


def _value(key: str, value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, bool | int | float | str | None):
        raise InputError(f"The grid gives {key} the value {value!r}. Give numbers, text or flags.")
    return value


def _check_count(points: int) -> None:
    if not 0 < points <= MOST_POINTS:
        raise InputError(f"The grid has {points:,} points. Give from 1 to {MOST_POINTS:,}.")
