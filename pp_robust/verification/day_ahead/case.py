"""What the day-ahead market reports beyond a schedule and its LMPs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.verification.facts.case import WAYS, Case
from pp_robust.verification.facts.grid import totals
from pp_robust.verification.facts.sources import BudgetSet, read_sources
from pp_robust.verification.facts.stored import Stored, numbers, positions
from pp_robust_converters.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Points:
    """The worst points of all periods, one in each row."""

    period: Ints
    listed: Flags
    deviation: Floats
    source_price: Floats
    bus_price: Floats


class DayAhead(Case):
    def __init__(self, net: pandapowerNet, stored: Stored) -> None:
        super().__init__(net, stored)
        self.ump = {way: self.bus_sheet.optional(f"ump_{way}") for way in WAYS}
        self._read_sources()
        self.points = self._read_points()

    def set_of(self, period: int) -> BudgetSet:
        return BudgetSet(self.sources.up[period], self.sources.down[period], self.budget)

    def by_period(self, values: Floats) -> Floats:
        """Sums over each period's worst points."""
        return totals(values.T, self.points.period, self.periods).T

    def _read_sources(self) -> None:
        scale = self.stored.number("uncertainty_scale")
        self.sources = read_sources(self.inputs, self.elements, scale)
        self.source_labels = self.elements.labels[self.sources.chosen]
        self.source_bus = self.elements.bus[self.sources.chosen]
        needed = self.sources.uncertain & (self.budget > 0)
        sheet = self.element_sheet("uncertainty", self.sources.chosen, needed)
        self.interval = {way: sheet.required(f"{way}_mw") for way in WAYS}
        self.interval_listed = sheet.listed

    def _read_points(self) -> Points:
        """Each point is read as if it were a period of its own."""
        names = ("worst_point", "worst_point_bus")
        period, tables = self._number_points([self.stored.table(name) for name in names])
        stored = Stored(dict(zip(names, tables, strict=True)), self.stored.log.in_periods(period))
        labels, buses = self.source_labels, self.grid.buses
        keys = {"et": labels.et, "element": labels.element}
        uncertain, priced = self.sources.uncertain[period], ~np.isnan(self.lmp[period])
        at_sources = stored.sheet(names[0], len(period), labels, keys, uncertain)
        at_buses = stored.sheet(names[1], len(period), buses, {"bus": buses.element}, priced)
        return Points(
            period,
            at_sources.listed,
            at_sources.required("deviation_mw"),
            at_sources.required("price", priced[:, self.source_bus]),
            at_buses.required("price", priced),
        )

    def _number_points(self, tables: list[pd.DataFrame]) -> tuple[Ints, list[pd.DataFrame]]:
        """Each point's period, and the tables with the points' running numbers as periods."""
        keys = [np.column_stack([numbers(t, "period"), numbers(t, "point")]) for t in tables]
        points = np.unique(np.vstack(keys), axis=0)
        known = np.isin(points[:, 0], np.arange(self.periods)) & np.isfinite(points[:, 1])
        if not known.all():
            self.stored.log.add("rows", "a worst point has no number, or no period of the net")
        wanted = {"period": points[known, 0], "point": points[known, 1]}
        numbered = [table.assign(period=positions(table, wanted)) for table in tables]
        return points[known, 0].astype(np.int64), [t[t["period"] >= 0] for t in numbered]
