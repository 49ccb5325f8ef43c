"""The energy limits of the controllable storages."""

from dataclasses import dataclass

import numpy as np

from pp_robust.verification.facts.elements import TABLES, Elements
from pp_robust.verification.facts.inputs import Inputs
from pp_robust_converters.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Storage:
    """`charging` and `discharging` are MWh in store for each MWh at the bus, and `kept` the share
    of the level that an hour leaves. `least` and `most` are `lowest` and `highest`, except after
    the last period. `initial` is NaN for a `cyclic` store, whose first level is its last.

    `smallest` and `ramps` are by charging (1) and discharging (-1); a ramp is up, then down.
    """

    columns: Ints
    initial: Floats
    value: Floats
    initial_p: Floats
    ramps: dict[int, Floats]
    # The rest are by period.
    least: Floats
    most: Floats
    lowest: Floats
    highest: Floats
    charging: Floats
    discharging: Floats
    kept: Floats
    inflow: Floats
    smallest: dict[int, Floats]

    @property
    def cyclic(self) -> Flags:
        return np.isnan(self.initial)

    @property
    def rigid(self) -> Flags:
        """Those with a ramp or a minimum power."""
        limited = [
            *np.isfinite(list(self.ramps.values())),
            *(np.array([*self.smallest.values()]) > 0),
        ]
        return np.asarray(np.vstack(limited).any(axis=0))

    @property
    def must_shed(self) -> Flags:
        """Those that may have to get rid of energy, at any price."""
        falls = (np.diff(self.most, axis=0) < 0).any(axis=0)
        return falls | self.cyclic | (self.most[0] < self.initial)

    def before(self, energy: Floats) -> Floats:
        return np.vstack([np.where(self.cyclic, energy[-1], self.initial), energy[:-1]])

    def spill(self, p: Floats, energy: Floats, hours: float) -> Floats:
        """The MW that the levels leave unexplained."""
        added = p * np.where(p > 0, self.charging, self.discharging)
        return self.inflow + added - (energy - self.kept**hours * self.before(energy)) / hours

    def spread(self, values: Floats | Flags | float, like: Floats) -> Floats:
        """Over all elements, with 0 for the others."""
        full = np.zeros(like.shape)
        full[..., self.columns] = values
        return full


def read_storage(inputs: Inputs, elements: Elements) -> Storage:
    stores = elements.labels.among("storage") & elements.chosen & elements.live
    cyclic = inputs.flags(TABLES, "cyclic", False)
    # One period may be cleared with no level, and then no energy limit holds.
    columns = np.flatnonzero(stores & (cyclic | ~np.isnan(inputs.static(TABLES, "soc_percent"))))
    rows = inputs.table("storage").index.get_indexer(elements.labels.element[columns])
    cyclic, commits = cyclic[columns], inputs.market in ("day_ahead", "worst_case")

    def cells(column: str, default: float = np.nan) -> Floats:
        return inputs.static("storage", column, default)[rows]

    def series(column: str, default: float = np.nan) -> Floats:
        return inputs.varying("storage", column, default)[:, rows]

    initial, final, most_final = (
        cells("max_e_mwh") * cells(f"{name}soc_percent") / 100
        for name in ("", "final_", "max_final_")
    )
    lowest, highest, value = (
        series("min_e_mwh", 0),
        series("max_e_mwh"),
        cells("final_value_per_mwh"),
    )
    least, most = lowest.copy(), highest.copy()
    most[-1] = np.fmin(np.fmin(most[-1], most_final), np.where(cyclic, initial, np.nan))
    returns = cyclic | (np.isnan(final) & np.isnan(value) & (inputs.periods > 1))
    least[-1] = np.fmax(
        np.fmax(least[-1], final), np.where(returns, np.minimum(initial, most[-1]), 0)
    )
    ways = {1: "charge", -1: "discharge"}
    ramps = {
        sign: np.array([cells(f"{name}_ramp_{way}_mw_per_h", np.inf) for way in ("up", "down")])
        + (0 if commits else np.inf)
        for sign, name in ways.items()
    }
    ramped = np.isfinite(list(ramps.values())).any(axis=(0, 1))
    return Storage(
        columns=columns,
        initial=initial,
        value=np.nan_to_num(value) * ~cyclic,
        initial_p=np.where(ramped, cells("initial_p_mw"), np.nan),
        ramps=ramps,
        least=least,
        most=most,
        lowest=lowest,
        highest=highest,
        charging=series("charge_efficiency_percent", 100) / 100,
        discharging=100 / series("discharge_efficiency_percent", 100),
        kept=1 - series("self_discharge_percent_per_h", 0) / 100,
        inflow=series("inflow_mw", 0),
        smallest={sign: series(f"min_{name}_mw", 0) * commits for sign, name in ways.items()},
    )
