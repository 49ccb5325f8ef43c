"""A cleared net or a simulation, as tables and names."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.presentation.content.words import per_mwh
from pp_robust.results.elements import describe
from pp_robust.results.headline import headline
from pp_robust.results.read_back import all_tables
from pp_robust_converters.arrays import Floats, Ints
from pp_robust_converters.errors import InputError

_STEPS_H = (1, 2, 3, 4, 6, 12, 24)


@dataclass(frozen=True)
class Scene:
    """In `tables`, `period` counts through the whole horizon. `currency` may be empty."""

    tables: dict[str, pd.DataFrame]
    elements: pd.DataFrame
    minutes: float
    currency: str
    heading: str
    figures: dict[str, str]

    @classmethod
    def of_net(cls, net: pandapowerNet, currency: str | None = None) -> "Scene":
        tables = all_tables(net)
        minutes = float(tables["run"]["period_minutes"].iloc[0])
        return cls(tables, describe(net), minutes, _currency(net, currency), *headline(tables))

    @classmethod
    def of_simulation(cls, run: Any, net: pandapowerNet | None, currency: str | None) -> "Scene":
        elements = run.elements if net is None else describe(net)
        if elements is None or "to_bus" not in elements:
            raise InputError(
                "An earlier release saved this simulation without its network. Call "
                "pp_robust.explore(net, path, simulation=run), with the net that was simulated."
            )
        steps = run.period.groupby("day").size()
        first, tables = steps.cumsum() - steps, dict(run.tables)
        for name, own in tables.items():
            if "period" in own and name != "settlement":
                tables[name] = own.assign(period=own["period"] + own["day"].map(first))
        ledger = tables["settlement"]
        tables["settlement"] = ledger.assign(item=ledger["market"] + "_" + ledger["item"])
        minutes = float(run.day["step_minutes"].iloc[0])
        return cls(tables, elements, minutes, _currency(net, currency), *run._headline())

    @property
    def periods(self) -> int:
        return len(self.tables["period"])

    @property
    def per_mwh(self) -> str:
        return per_mwh(self.currency)

    @cached_property
    def buses(self) -> pd.Index:
        buses = pd.Index(self.elements.loc[self.elements["et"] == "bus", "element"])
        if set(buses) != set(self.tables["bus"]["bus"]):
            raise InputError("The net's buses have changed. Call pp_robust.clear(net) again.")
        return buses

    @cached_property
    def stamps(self) -> list[pd.Timestamp]:
        """Each on its own local clock; none without timestamps."""
        return [pd.Timestamp(own) for own in self.tables["period"].get("time", ())]

    def when(self, period: int) -> str:
        row = self.tables["period"].iloc[period]
        text = f"period {period}"
        if "day" in row:
            step = period - int((self.tables["period"]["day"] < row["day"]).sum())
            text = f"day {int(row['day'])}, step {step}"
        return f"{self.stamps[period]:%Y-%m-%d %H:%M} ({text})" if self.stamps else text

    def time_axis(self) -> tuple[Floats, list[str], str]:
        """Ticks, their texts and a title. Period t runs from t to t + 1."""
        steps = [round(60 * own / self.minutes) for own in _STEPS_H] if self.stamps else []
        steps = [own for own in (1, *(steps or (2, 3, 4, 8, 12, 24))) if own > 0]
        day = max(steps)
        step = next((own for own in steps if self.periods <= 12 * own), 0)
        ticks: Ints = np.arange(0, self.periods, step or day * -(-self.periods // (12 * day)))
        if not self.stamps:
            return (
                ticks.astype(float) + 0.5,
                list(map(str, ticks)),
                f"Period ({self.minutes:g} min)",
            )
        stamps = [self.stamps[at] for at in ticks.tolist()]
        form = "%H:%M" if stamps[0].date() == stamps[-1].date() else "%H:%M\n%d %b"
        texts = [own.strftime(form) for own in stamps]
        return ticks.astype(float), texts, f"Time, from {stamps[0]:%Y-%m-%d}"


def _currency(net: pandapowerNet | None, given: str | None) -> str:
    currency = given if given is not None or net is None else net.get("currency")
    if not isinstance(currency, str | None):
        raise InputError(f"The currency is {currency!r}. Give text, such as 'EUR'.")
    return currency or ""
