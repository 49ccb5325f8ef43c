"""A result's first figures in words, for its text and for every page that shows it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pp_robust_converters.errors import counted

Tables = Mapping[str, pd.DataFrame]


def headline(tables: Tables) -> tuple[str, dict[str, str]]:
    """The market's title, and each figure by its name. `tables` are named without the prefix."""
    run, bus, period = tables["run"].iloc[0], tables["bus"], tables["period"]
    gap = np.inf if pd.isna(run["gap"]) else run["gap"]
    lines = {
        "status": f"{run['status']}, gap {gap:.3%}",
        "cost": f"{run['cost']:,.2f}",
        "robust": _robustness(tables),
        "LMP": _span(bus["lmp"], bus["lmp"]),
    }
    if kinks := int((period.get("price_unique", pd.Series([True])) == 0).sum()):
        lines["LMP"] += f"; prices are not unique in {counted(kinks, 'period')}"
    if "pricing_gap" in run:
        proved = f"proved within {run['pricing_gap']:.4%} of the best"
        proved = "not proved" if pd.isna(run["pricing_gap"]) else proved
        lines["prices"] = f"convex hull, dual value {run['relaxed_cost']:,.2f}, {proved}"
    if run.get("cost_error", 0.0) > 0:
        lines["cost"] += f", within {run['cost_error']:,.2f} of that with exact quadratics"
    if "co2_t" in run:
        lines["CO2"] = f"{run['co2_t']:,.2f} t, at {run['co2_price']:,.2f} per t"
    if "loss_mw" in period:
        lines["losses"] = f"{period['loss_mw'].sum() * run['period_minutes'] / 60:,.2f} MWh"
    if "secure" in run:
        outages = f"{run['contingencies']} contingencies"
        lines["secure"] = (
            f"yes, against {outages}" if run["secure"] else f"not against all {outages}"
        )
    if "ulmp" in bus:
        lines["ULMP"] = _span(bus["ulmp"], bus["ulmp"])
        lines["bounds"] = _bounds(run)
    if _uncertain(tables) and bus["ump_up"].notna().any():
        lines["UMP"] = _span(bus["ump_down"], bus["ump_up"])
        if not (bus[["ump_up", "ump_down"]].abs() > 1e-9).any(axis=None):
            lines["UMP"] = (
                "0 everywhere: the committed units have reserve to spare, at no price "
                "(see reserve_up_cost)"
            )
    market, periods = run["market"].replace("_", "-").capitalize(), run["periods"]
    return f"{market} market: {counted(periods, 'period')} of {run['period_minutes']:g} min", lines


def _uncertain(tables: Tables) -> bool:
    widths, run = tables["uncertainty"][["up_mw", "down_mw"]].to_numpy(), tables["run"].iloc[0]
    budgets = run.get("wind_budget", run["budget"]), run.get("load_budget", run["budget"])
    return bool(widths.any() and (any(own != 0 for own in budgets) or "ramping" in run))


def _robustness(tables: Tables) -> str:
    run, period = tables["run"].iloc[0], tables["period"]
    if run["robust"]:
        if not _uncertain(tables):
            return "does not apply: there is no uncertainty"
        if run.get("path_robust", False):
            return "yes, proved for every path"
        if run["market"] == "worst_case":
            return "yes, proved for each day that is known in advance"
        if run.get("recourse", "") == "multistage":
            return "yes, proved; but the ranges count virtual power, so not for every path"
        return "yes, proved for each period on its own, not for every path (see check_paths)"
    shed, uncovered = period[["shed_mw", "uncovered_mw"]].max()
    short = {"of load shed": shed, "uncovered": uncovered}
    causes = [f"up to {mw:,.6g} MW {what}" for what, mw in short.items() if mw > 0]
    if (fines := np.sum(period.get("violation_cost", 0.0))) > 0:
        causes.append(f"soft limits are passed at a cost of {fines:,.2f}")
    return f"no: {', '.join(causes)}" if causes else "not proved"


def _bounds(run: pd.Series) -> str:
    upper = "not proved" if pd.isna(run["upper_bound"]) else f"{run['upper_bound']:,.2f}"
    priced = "proved to be the worst" if run["worst_proved"] else "only the worst one found"
    return f"{run['lower_bound']:,.2f} to {upper}; the priced scenario is {priced}"


def _span(low: pd.Series, high: pd.Series) -> str:
    return f"{low.min():z,.2f} to {high.max():z,.2f} per MWh" if low.notna().any() else "none"
