"""What `simulate` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pp_robust.results.elements import Names
from pp_robust.results.pivot import by_element
from pp_robust.results.totals import totals
from pp_robust.studies.simulation.books import ACCOUNT
from pp_robust_converters.errors import counted

_SUMMED = (
    "cost", "running_cost", "switching_cost", "shortage_cost", "surplus_cost",
    "shed_mwh", "surplus_mwh", "curtailed_mwh", "day_ahead_cost",
)  # fmt: skip
_OPTIONAL = ("energy_limit", "product", "award", "hub")
_ERRORS = ["cost_error", "day_ahead_cost_error"]


@dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """The tables of all days. docs/simulate.md describes them."""

    day: pd.DataFrame
    period: pd.DataFrame
    unit: pd.DataFrame
    load: pd.DataFrame
    bus: pd.DataFrame
    branch: pd.DataFrame
    settlement: pd.DataFrame
    statement: pd.DataFrame
    energy_limit: pd.DataFrame | None = None
    product: pd.DataFrame | None = None
    award: pd.DataFrame | None = None
    hub: pd.DataFrame | None = None
    elements: pd.DataFrame | None = None

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            name: own for name, own in vars(self).items() if own is not None and name != "elements"
        }

    def wide(self, table: str, column: str) -> pd.DataFrame:
        """One column of a table, with a row for each real-time step and a column for each element.

        Parameters
        ----------
        table : str
            Such as "bus", "unit" or "branch".
        column : str
            Such as "lmp" or "day_ahead_p_mw".

        Returns
        -------
        DataFrame
            As from `Result.wide`. Without timestamps, its index is the day and the step.

        Raises
        ------
        InputError
            If there is no such table or column.

        Examples
        --------
        >>> prices = run.wide("bus", "lmp")
        """
        return by_element(self.tables, Names(self.elements), table, column)

    @property
    def cost(self) -> float:
        """The realised cost, with shortage and surplus at their prices."""
        return float(self.day["cost"].sum())

    @property
    def summary(self) -> dict[str, Any]:
        """The totals over all days."""
        return {
            "status": next((own for own in self.day["status"] if own != "optimal"), "optimal"),
            **{name: float(self.day[name].sum()) for name in _SUMMED},
            **self.day.filter(["co2_t"]).sum().to_dict(),
            # Days that an earlier release saved have no such bound.
            **self.day.reindex(columns=_ERRORS).sum(skipna=False).astype(float).to_dict(),
            "gap": float(self.day["gap"].max(skipna=False)),
            "days": len(self.day),
            "robust_days": int(self.day["robust"].sum()),
        }

    def __repr__(self) -> str:
        head, lines = self._headline()
        return "\n".join([head, *(f"  {name:<15} {text}" for name, text in lines.items())])

    def _headline(self) -> tuple[str, dict[str, str]]:
        own, step = self.summary, self.day["step_minutes"].iloc[0]
        lines = {
            "realised cost": f"{own['cost']:,.2f}",
            "day-ahead cost": f"{own['day_ahead_cost']:,.2f} ({own['status']})",
            **{name: f"{own[f'{name}_mwh']:,.2f} MWh" for name in ("shed", "surplus", "curtailed")},
        }
        if "co2_t" in own:
            lines["CO2"] = f"{own['co2_t']:,.2f} t"
        if own["cost_error"] > 0:
            lines["realised cost"] += f", of which chords add at most {own['cost_error']:,.2f}"
        return f"Simulation: {counted(own['days'], 'day')} in steps of {step:g} min", lines


def joined_days(days: Sequence[Mapping[str, pd.DataFrame]]) -> Simulation:
    tables = {}
    for name in ("day", "period", "unit", "load", "bus", "branch", "settlement", *_OPTIONAL):
        parts = {
            at: own[name] for at, own in enumerate(days) if name in own or name not in _OPTIONAL
        }
        if parts:
            tables[name] = pd.concat(parts, names=["day"]).reset_index("day").reset_index(drop=True)
    for own in (tables["day"], tables["period"]):
        if "limit_cost" in own:  # a day may have had no limit
            own["limit_cost"] = own["limit_cost"].fillna(0.0)
    # The later days of a study that an earlier release began say more of each element.
    names = sorted((own["names"] for own in days), key=lambda own: -own.shape[1])
    elements = pd.concat(names).drop_duplicates(ACCOUNT, ignore_index=True)
    return Simulation(**tables, statement=_statement(tables, elements), elements=elements)


def _statement(tables: dict[str, pd.DataFrame], names: pd.DataFrame) -> pd.DataFrame:
    """A row for each account, with a column for each item of each market."""
    hours, ledger = tables["day"]["step_minutes"].iloc[0] / 60, tables["settlement"]
    columns = ["day_ahead_p_mw", "p_mw", "cost"]
    parts = [tables[name][[*ACCOUNT, *columns]] for name in ("unit", "load") if len(tables[name])]
    power = pd.concat(parts).groupby(ACCOUNT, sort=False).sum()
    ledger = ledger.assign(column=ledger["market"] + "_" + ledger["item"])
    money = totals(ledger, [*ACCOUNT, "column"], "amount").unstack(fill_value=0.0)
    accounts = power.index.union(money.index, sort=False)
    items = sorted({*money.columns, "day_ahead_energy", "real_time_energy"})
    money, power = money.reindex(accounts, columns=items, fill_value=0.0), power.reindex(accounts)
    total, cost = money.sum(axis=1, skipna=False), power["cost"].fillna(0.0)
    statement = {
        "name": names.dropna(subset="name").set_index(ACCOUNT)["name"].reindex(accounts),
        "day_ahead_mwh": hours * power["day_ahead_p_mw"],
        "actual_mwh": hours * power["p_mw"],
        **money,
        "total": total,
        "cost": cost,
        "profit": total - cost,
    }
    return pd.DataFrame(statement).reset_index()
