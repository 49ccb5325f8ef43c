"""One period of the results on a net, beside the model that gave them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.results.read_back import cleared_model, of_units, wide
from pp_robust.settlement.components import energy_price
from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.model import MarketModel


@dataclass(frozen=True)
class Period:
    tables: dict[str, pd.DataFrame]
    market: MarketModel
    t: int
    # Columns of all periods, which those made by `replace` share.
    _of_units: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def first(cls, net: pandapowerNet, tables: dict[str, pd.DataFrame]) -> "Period":
        run = tables["run"].iloc[0]
        segments = None if run.get("exact_costs", False) else int(run["cost_segments"])
        return cls(tables, cleared_model(net, tables, segments, run.get("line_security")), 0)

    @cached_property
    def run(self) -> pd.Series:
        return self.tables["run"].iloc[0]

    @cached_property
    def lmp(self) -> Floats:
        return self.by_node(self.rows("bus"), "lmp")

    def rows(self, name: str, *columns: str) -> pd.DataFrame:
        """This period's. The `columns` exist even where the table does not."""
        table = self.tables.get(name, pd.DataFrame())
        table = table[table["period"] == self.t] if "period" in table else table
        return table.reindex(columns=list(dict.fromkeys(["period", *table, *columns])))

    def by_node(self, rows: pd.DataFrame, column: str) -> Floats:
        """0 where there is none."""
        network = self.market.network
        values = np.zeros(network.nodes + 1)
        values[network.bus_node] = wide(rows.assign(period=0), column, 1, bus=network.buses)[0]
        return np.nan_to_num(values[:-1])

    def average(self, values: Floats) -> Floats:
        """At each node, over its island's fixed loads."""
        return energy_price(self.market, np.tile(values, (self.market.periods, 1)))[self.t]

    def of_units(self, column: str) -> Floats:
        """In all periods."""
        if column not in self._of_units:
            self._of_units[column] = of_units(self.tables, self.market, column)
        return self._of_units[column]

    def named(self, rows: pd.DataFrame) -> Flags:
        """The units that have one of these rows."""
        units, keys = self.market.units, set(zip(rows["et"], rows["element"], strict=True))
        return np.array([units.key(at) in keys for at in range(len(units))], bool)
