"""A net in the making, from rows whose cells may vary in time."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandapower as pp
import pandas as pd

from pp_robust_converters.arrays import Floats
from pp_robust_converters.readers.instances.fields import Context, Fields
from pp_robust_converters.readers.matpower.curves import curve_through
from pp_robust_converters.readers.matpower.empty import empty_net
from pp_robust_converters.store.bids import create_bid
from pp_robust_converters.store.profiles import read_profiles, set_profile
from pp_robust_converters.store.rows import create_row
from pp_robust_converters.store.schema import LATER_TIERS

# Stands for no limit, where an empty cell would mean another thing. JSON cannot hold infinity.
UNLIMITED_MW = 1e9
# For what neither tool takes reserve from.
NO_RESERVE = {"max_reserve_up_mw": 0.0, "max_reserve_down_mw": 0.0}
Row = dict[str, Any]


class Points(NamedTuple):
    """A curve from a unit's minimum to its maximum: MW that rise, and amounts per hour."""

    mw: tuple[float, ...]
    value: tuple[float, ...]


class Varying(NamedTuple):
    """A cell that differs from the first period of its profile."""

    cell: float
    by_period: Floats


class Builder:
    """`times` label the profiles. `buses` has each one's index by its name."""

    def __init__(
        self, path: str | os.PathLike[str], sn_mva: float, context: Context, times: pd.Index | None
    ) -> None:
        name = Path(Path(path).name.removesuffix(".gz")).stem
        self.net, self.context = empty_net(name, sn_mva), context
        self._times = pd.RangeIndex(context.periods) if times is None else times
        self.buses: dict[str, int] = {}
        self._infeed: dict[int, Floats] = {}

    def add_buses(self, names: Sequence[str], kv: Sequence[float]) -> None:
        index = pp.create_buses(self.net, len(names), list(kv), name=list(names))
        self.buses = dict(zip(names, index.tolist(), strict=True))

    def add(self, et: str, rows: Sequence[Row]) -> dict[str, int]:
        """Elements with a `name` and a `bus`. Returns their indices by name."""
        if not rows:
            return {}
        buses = [row["bus"] for row in rows]
        if et == "storage":
            index = [create_row(self.net, et, bus, 0.0, 0.0) for bus in buses]
        else:
            index = getattr(pp, f"create_{et}s")(self.net, buses, p_mw=0.0).tolist()
        self.fill(et, dict(zip(index, rows, strict=True)))
        return {row["name"]: at for row, at in zip(rows, index, strict=True)}

    def fill(self, et: str, rows: Mapping[int, Row]) -> None:
        """Set these cells. An array is by period, and becomes a profile if it varies."""
        table = self.net[et]
        for column in dict.fromkeys(column for row in rows.values() for column in row):
            given = {at: row[column] for at, row in rows.items() if column in row}
            arrays = {
                at: Varying(own[0].item(), own)
                for at, own in given.items()
                if isinstance(own, np.ndarray)
            }
            arrays |= {at: own for at, own in given.items() if isinstance(own, Varying)}
            cells = pd.Series(given | {at: own.cell for at, own in arrays.items()}, dtype=object)
            merged = table.reindex(columns=[column])[column].astype(object)
            merged.loc[cells.index] = cells
            # Beside a bool column of ours, pandapower would refuse to create more elements.
            ours = column not in (*table, "controllable") and any(
                isinstance(own, bool) for own in cells
            )
            table[column] = merged if ours else merged.infer_objects()
            varying = {
                at: values
                for at, (cell, values) in arrays.items()
                if not np.array_equal(1.0 * values, np.full(len(values), cell), equal_nan=True)
            }
            if varying:
                set_profile(self.net, et, column, 1.0 * pd.DataFrame(varying, self._times))
                table = self.net[et]

    def add_priced(self, et: str, rows: Sequence[Row], prices: Sequence[Any]) -> dict[str, int]:
        """Controllable elements with one price each, per MWh of their `p_mw`."""
        index = self.add(et, [row | {"controllable": True} for row in rows])
        if rows:
            elements = self.net[et].index[-len(rows) :]
            costs = pp.create_poly_costs(self.net, elements, et, 0.0, check=False).tolist()
            cells = ({"cp1_eur_per_mw": price} for price in prices)
            self.fill("poly_cost", dict(zip(costs, cells, strict=True)))
        return index

    def add_curves(self, curves: Mapping[int, Sequence[Points]]) -> None:
        """The gens' costs, by period: a cost row if they are the same in all, and else bids."""
        steady = {
            gen: curve_through(*map(np.array, own[0]))
            for gen, own in curves.items()
            if len(set(own)) == 1
        }
        if steady:
            points = [own.points() for own in steady.values()]
            offsets = [own.offset for own in steady.values()]
            pp.create_pwl_costs(self.net, list(steady), "gen", points, cp0_eur=offsets, check=False)
        bids, no_load = {}, {}
        for gen in (gen for gen in curves if gen not in steady):
            mw, price, fixed = _steps(curves[gen])
            no_load[gen] = {"no_load_cost": fixed}
            for step in zip(mw.T, price.T, strict=True):
                bid = create_bid(self.net, "generation", step[0][0], step[1][0], unit=gen)
                bids[bid] = {"mw": step[0], "price": step[1]}
        if bids:
            self.fill("market_bid", bids)
            self.fill("gen", no_load)

    def by_period(self, et: str, column: str) -> Floats:
        """Periods by elements."""
        table = self.net[et]
        cells = table.reindex(columns=[column])[column].to_numpy(float)
        values = np.tile(cells, (self.context.periods, 1))
        if (profile := read_profiles(self.net).frames.get((et, column))) is not None:
            values[:, table.index.get_indexer(profile.columns)] = profile.to_numpy()
        return values

    def feeds(self, bus: int, mw: Floats | float) -> None:
        """Count what an element can put in at most."""
        before = self._infeed.get(bus, np.zeros(self.context.periods))
        self._infeed[bus] = before + np.maximum(mw, 0.0)

    def add_sinks(self, price: float) -> None:
        """At each bus that feeds in, a load that takes a surplus at this price."""
        names = self.net.bus["name"]
        rows = [
            {"name": f"surplus at {names[bus]}", "bus": bus, "min_p_mw": 0.0, "max_p_mw": mw}
            for bus, mw in sorted(self._infeed.items())
            if mw.any()
        ]
        self.add_priced("load", rows, [price] * len(rows))

    def set_horizon(self) -> None:
        """If nothing varies, one profile must still tell how many periods there are."""
        if read_profiles(self.net).frames:
            return
        for et in ("load", "gen", "sgen", "storage"):
            if len(table := self.net[et]):
                column = "max_p_mw" if et != "load" or table["controllable"].iloc[0] else "p_mw"
                frame = pd.DataFrame({table.index[0]: table[column].iloc[0]}, self._times)
                set_profile(self.net, et, column, frame)
                return


def startup_columns(unit: Fields, key: str, hours_off: Floats, cost: Floats) -> Row:
    """The first tier is that of any start."""
    if len(cost) > len(LATER_TIERS) + 1:
        unit.refuse(key, f"Give at most {len(LATER_TIERS) + 1} tiers.")
    names = ("cold",) if len(cost) == 2 else LATER_TIERS
    columns = {"startup_cost": float(cost[0])}
    for name, hours, price in zip(names, hours_off[1:].tolist(), cost[1:].tolist(), strict=False):
        columns |= {f"{name}_startup_cost": price, f"{name}_after_h": hours}
    return columns


def state_columns(states: Floats) -> Row:
    """From 1, 0 or NaN by period."""
    wanted = {"must_run": states == 1, "must_not_run": states == 0}
    return {column: own for column, own in wanted.items() if own.any()}


def _steps(curves: Sequence[Points]) -> tuple[Floats, Floats, Floats]:
    """Periods by steps: their MW from 0, and their prices. Then the cost that is left at 0 MW."""
    count = max(max(len(own.mw) for own in curves) - 1, 1)
    mw, price = np.zeros((2, len(curves), count))
    fixed = np.zeros(len(curves))
    for t, points in enumerate(curves):
        curve = curve_through(*map(np.array, points))
        widths = np.diff([0.0, *(points.mw[1:] or points.mw)])
        mw[t, : len(widths)], price[t] = widths, curve.slope[-1]
        price[t, : len(widths)], fixed[t] = curve.slope, curve.offset
    return mw, price, fixed
