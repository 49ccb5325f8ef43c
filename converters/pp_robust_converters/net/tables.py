"""The live elements of a net, table by table."""

from functools import cached_property

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.arrays import Ints
from pp_robust_converters.errors import InputError
from pp_robust_converters.internals import PowerFlowModel, power_flow_model
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.outages import record_outages
from pp_robust_converters.net.usage import Usage
from pp_robust_converters.store.applied import restored
from pp_robust_converters.store.keys import owners
from pp_robust_converters.store.profiles import read_profiles
from pp_robust_converters.store.schema import BRANCH_TABLES

BUS_COLUMNS = {
    "line": ("from_bus", "to_bus"),
    "impedance": ("from_bus", "to_bus"),
    "dcline": ("from_bus", "to_bus"),
    "tcsc": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
}


class Tables:
    """Reads a net as it was before any `apply`, and collects what the market used and assumed."""

    def __init__(self, net: pandapowerNet, market: str = "day_ahead", n_1: bool = True) -> None:
        self.net, self.market, self._n_1 = net, market, n_1
        self.commits = market in ("day_ahead", "worst_case")
        self.usage = Usage()
        self.profiles = read_profiles(net)
        self.periods = self.profiles.periods
        self.assumed: list[str] = []
        self.owners = owners(net)
        self._all: dict[str, Elements] = {}
        self._live: dict[str, Elements] = {}
        buses = self.all("bus")
        if self.profiles.outages:
            record_outages(self.all("market_outage"), self.profiles.outages, self.periods)
        self._live_buses = buses.index[buses.flag("in_service", True)]

    @property
    def secures(self) -> bool:
        """Whether limits after contingencies count."""
        wanted = self._n_1 or self.market in ("day_ahead", "security")
        return wanted and len(self.live("market_contingency")) > 0

    @cached_property
    def flow_model(self) -> PowerFlowModel:
        # `apply` writes a branch's outage into its cell.
        changed = (
            et
            for et in BRANCH_TABLES
            if (et, "in_service") in self.profiles.frames or "in_service_applied" in self.net[et]
        )
        return power_flow_model(self.net, {et: self._ever_live(et) for et in changed})

    def all(self, et: str) -> Elements:
        if et not in self._all:
            table = restored(self.net.get(et, pd.DataFrame()))
            if len(table) and (table.index.dtype.kind not in "iu" or not table.index.is_unique):
                raise InputError(
                    f"The index of net.{et} repeats a value or is not made of whole numbers. "
                    "Give each row a number of its own."
                )
            self._all[et] = Elements(et, table, self.profiles, self.usage)
        return self._all[et]

    def live(self, et: str) -> Elements:
        """The elements that are in service or have a profile of that, at buses in service."""
        if et not in self._live:
            elements = self.all(et)
            keep = np.isin(elements.index, self._ever_live(et))
            for column in BUS_COLUMNS.get(et, ("bus",)):
                if column in elements.table:
                    keep &= np.isin(self.buses(elements, column), self._live_buses)
            self._live[et] = elements.where(keep)
        return self._live[et]

    def _ever_live(self, et: str) -> Ints:
        elements = self.all(et)
        keep = elements.flag("in_service", True)
        if (et, "in_service") in self.profiles.frames:
            keep |= np.isin(elements.index, self.profiles.frames[et, "in_service"].columns)
        return elements.index[keep]

    def forget(self, et: str, columns: list[str], rows: Ints) -> None:
        """Read these cells as empty from now on, and their profiles as absent."""
        table = self.all(et).table.copy()
        for column in columns:
            if column in table:
                table[column] = table[column].mask(table.index.isin(rows))
            if (frame := self.profiles.frames.get((et, column))) is not None:
                self.profiles.frames[et, column] = frame.drop(columns=rows, errors="ignore")
        self._all[et] = Elements(et, table, self.profiles, self.usage)
        self._live.pop(et, None)

    def buses(self, elements: Elements, column: str = "bus") -> Ints:
        buses = elements.number(column)
        known = np.isin(buses, self.all("bus").index)
        elements.require(known, column, "net.bus has no such bus. Reconnect or drop the element.")
        return buses.astype(np.int64)
