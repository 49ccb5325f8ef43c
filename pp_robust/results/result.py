"""What `clear` returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pp_robust_converters.errors import counted
from pp_robust_converters.store.results import PREFIX


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The outcome of one run.

    `status` is "optimal" (within `gap`), "time_limit", or "gap_open" if a wider gap was left.
    `robust` is True only where proved. Each table is in `tables` under its name on the net, and is
    an attribute with or without the prefix: `result.bus` is `result.res_market_bus`. They are
    copies, which a later run leaves alone.
    """

    status: str
    cost: float
    gap: float
    robust: bool
    tables: dict[str, pd.DataFrame]

    @property
    def cost_error(self) -> float:
        """The most by which chords in place of quadratic costs can move `cost`, beyond the gap.

        It is NaN for a result that was saved without it.
        """
        return float(self.run.iloc[0].get("cost_error", float("nan")))

    @property
    def path_robust(self) -> bool:
        """Whether every path of deviations is proved to be followed, knowing only the past.

        Day ahead, `robust` says so of each period on its own. See docs/paths.md.
        """
        return bool(self.run.iloc[0].get("path_robust", False))

    def __getattr__(self, name: str) -> pd.DataFrame:
        try:
            return self.__dict__["tables"][PREFIX + name.removeprefix(PREFIX)]
        except KeyError:
            raise AttributeError(f"A result has no attribute '{name}'.") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *(name.removeprefix(PREFIX) for name in self.tables)]

    def __repr__(self) -> str:
        run, bus = self.run.iloc[0], self.bus
        periods = counted(run["periods"], "period")
        lines = {
            "status": f"{self.status}, gap {self.gap:.3%}",
            "cost": f"{self.cost:,.2f}",
            "robust": self._robustness(),
            "LMP": _span(bus["lmp"], bus["lmp"]),
        }
        if kinks := int((self.period.get("price_unique", pd.Series([True])) == 0).sum()):
            lines["LMP"] += f"; prices are not unique in {counted(kinks, 'period')}"
        if "pricing_gap" in run:
            proved = f"proved within {run['pricing_gap']:.4%} of the best"
            proved = "not proved" if pd.isna(run["pricing_gap"]) else proved
            lines["prices"] = f"convex hull, dual value {run['relaxed_cost']:,.2f}, {proved}"
        if self.cost_error > 0:
            lines["cost"] += f", within {self.cost_error:,.2f} of that with exact quadratics"
        if "co2_t" in run:
            lines["CO2"] = f"{run['co2_t']:,.2f} t, at {run['co2_price']:,.2f} per t"
        if "loss_mw" in self.period:
            mwh = self.period["loss_mw"].sum() * run["period_minutes"] / 60
            lines["losses"] = f"{mwh:,.2f} MWh"
        if "secure" in run:
            outages = f"{run['contingencies']} contingencies"
            lines["secure"] = (
                f"yes, against {outages}" if run["secure"] else f"not against all {outages}"
            )
        if "ulmp" in bus:
            lines["ULMP"] = _span(bus["ulmp"], bus["ulmp"])
            lines["bounds"] = _bounds(run)
        if self._uncertain() and bus["ump_up"].notna().any():
            lines["UMP"] = _span(bus["ump_down"], bus["ump_up"])
            if not (bus[["ump_up", "ump_down"]].abs() > 1e-9).any(axis=None):
                lines["UMP"] = (
                    "0 everywhere: the committed units have reserve to spare, at no price "
                    "(see reserve_up_cost)"
                )
        market = run["market"].replace("_", "-").capitalize()
        head = f"{market} market: {periods} of {run['period_minutes']:g} min"
        return "\n".join([head, *(f"  {name:<7} {text}" for name, text in lines.items())])

    def _uncertain(self) -> bool:
        widths = self.uncertainty[["up_mw", "down_mw"]].to_numpy()
        run = self.run.iloc[0]
        budgets = run.get("wind_budget", run["budget"]), run.get("load_budget", run["budget"])
        return bool(widths.any() and (any(own != 0 for own in budgets) or "ramping" in run))

    def _robustness(self) -> str:
        if self.robust:
            if not self._uncertain():
                return "does not apply: there is no uncertainty"
            if self.path_robust:
                return "yes, proved for every path"
            if self.run["market"].iloc[0] == "worst_case":
                return "yes, proved for each day that is known in advance"
            if self.run.iloc[0].get("recourse", "") == "multistage":
                return "yes, proved; but the ranges count virtual power, so not for every path"
            return "yes, proved for each period on its own, not for every path (see check_paths)"
        shed, uncovered = self.period[["shed_mw", "uncovered_mw"]].max()
        short = {"of load shed": shed, "uncovered": uncovered}
        causes = [f"up to {mw:,.6g} MW {what}" for what, mw in short.items() if mw > 0]
        if (fines := np.sum(self.period.get("violation_cost", 0.0))) > 0:
            causes.append(f"soft limits are passed at a cost of {fines:,.2f}")
        return f"no: {', '.join(causes)}" if causes else "not proved"


def _bounds(run: pd.Series) -> str:
    upper = "not proved" if pd.isna(run["upper_bound"]) else f"{run['upper_bound']:,.2f}"
    priced = "proved to be the worst" if run["worst_proved"] else "only the worst one found"
    return f"{run['lower_bound']:,.2f} to {upper}; the priced scenario is {priced}"


def _span(low: pd.Series, high: pd.Series) -> str:
    return f"{low.min():z,.2f} to {high.max():z,.2f} per MWh" if low.notna().any() else "none"
