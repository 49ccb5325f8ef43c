"""One simulated day as tables: what happened, and both settlements."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pp_robust.outcome import Clearing, Details
from pp_robust.results import element_tables, network_tables
from pp_robust.results.curtailment import unused_power, weather_sgens
from pp_robust.results.emissions import with_emissions
from pp_robust.results.frames import stacked
from pp_robust.results.result import Result
from pp_robust.results.spill import with_spill
from pp_robust.results.tables import settlement_table
from pp_robust.results.totals import totals
from pp_robust.settlement import ledger
from pp_robust.studies.simulation.days import Day
from pp_robust.studies.simulation.plan import Plan
from pp_robust.studies.simulation.products import changed_awards, price_tables
from pp_robust.studies.simulation.rolling import Rolled
from pp_robust.studies.simulation.virtual import closed_positions, virtual_rows
from pp_robust_converters.model.losses import BranchLosses

ACCOUNT = ["et", "element"]


def day_tables(
    day: Day, plan: Plan, day_ahead: Result, rolled: Rolled, shortage_price: float
) -> dict[str, pd.DataFrame]:
    net, market, clearing = day.actual, plan.actual, rolled.clearing
    units, dispatch = market.units, clearing.dispatch
    cost = clearing.unit_cost + plan.switching_cost
    weather = weather_sgens(day.forecast).union(weather_sgens(day.actual))
    unused = unused_power(market, clearing, (units.et == "sgen") & np.isin(units.element, weather))
    whole = replace(clearing, unit_cost=cost, details=Details(unit={"curtailed_mw": unused}))
    whole = with_spill(market, with_emissions(market, whole))
    unit = element_tables.unit_table(net, market, whole).fillna({"curtailed_mw": 0.0})
    unit = stacked([unit, virtual_rows(plan, day_ahead)])
    shown = " ".join(["bus on p_mw cost energy_mwh", *whole.details.unit])
    loads = element_tables.load_table(net, market, whole).assign(et="load")
    fixed = element_tables.fixed_table(net, market, whole).assign(cost=0.0)
    planned = stacked([day_ahead.load.assign(et="load"), day_ahead.fixed])
    shed = dispatch.shed.sum(axis=1)
    period = pd.DataFrame(
        {
            "period": np.arange(market.periods),
            "running_cost": clearing.unit_cost[:, ~plan.sinks].sum(axis=1),
            "switching_cost": (cost - clearing.unit_cost).sum(axis=1),
            "shortage_cost": market.hours * shortage_price * shed,
            "surplus_cost": clearing.unit_cost[:, plan.sinks].sum(axis=1),
            "shed_mw": shed,
            "surplus_mw": dispatch.p[:, plan.sinks].sum(axis=1),
            "curtailed_mw": unused.sum(axis=1),
        }
    )
    if isinstance(clearing.violation_cost, np.ndarray):
        period["violation_cost"] = clearing.violation_cost
    if market.losses is not None:
        period["loss_mw"] = np.sum(dispatch.loss, axis=1)
        true = BranchLosses(market.network, market.losses).of(dispatch.flow).sum(axis=1)
        period["loss_error_mw"] = (true - period["loss_mw"]).abs()
    period.insert(1, "cost", period.filter(like="_cost").sum(axis=1))
    period = period.assign(**whole.details.period)
    period["price_unique"] = clearing.prices.unique
    if rolled.left_ranges is not None:
        period["left_ranges"] = rolled.left_ranges
    bus = network_tables.bus_table(market, clearing)
    branch = network_tables.branch_table(net, market, clearing)
    tables = {
        "period": period,
        "unit": _beside(unit, day_ahead.unit, plan, shown),
        "load": _beside(stacked([loads, fixed]), planned, plan, "bus p_mw shed_mw cost"),
        "bus": _beside(bus, day_ahead.bus, plan, "lmp", ("bus",), "lmp"),
        "branch": _beside(
            branch,
            day_ahead.branch,
            plan,
            "p_from_mw limit_mw shadow_price",
            (*ACCOUNT, "side"),
            "p_from_mw",
        ),
    }
    tables |= price_tables(net, plan, day_ahead, clearing, bus, loads)
    if market.times:
        times = np.array(market.times, object)
        tables = {name: own.assign(time=times[own["period"]]) for name, own in tables.items()}
    return {
        "day": _day(plan, day_ahead, period),
        **tables,
        "settlement": _settlement(plan, day_ahead, rolled),
    }


def _beside(
    table: pd.DataFrame,
    planned: pd.DataFrame,
    plan: Plan,
    columns: str,
    keys: tuple[str, ...] = tuple(ACCOUNT),
    compared: str = "p_mw",
) -> pd.DataFrame:
    """Some columns of a real-time table, and the day-ahead value of one of them."""
    table = table[["period", *keys, *columns.split()]]
    wanted = pd.MultiIndex.from_arrays([table["period"] // plan.steps, *(table[k] for k in keys)])
    values = planned.set_index(["period", *keys])[compared].reindex(wanted)
    return table.assign(**{f"day_ahead_{compared}": values.to_numpy()})


def _day(plan: Plan, day_ahead: Result, period: pd.DataFrame) -> pd.DataFrame:
    market, surplus = plan.actual, plan.forecast.hours * float(plan.p[:, plan.sinks].sum())
    row = {
        **({"time": market.times[0]} if market.times else {}),
        **period.filter(like="cost").sum(),
        **(market.hours * period.filter(like="_mw").sum()).add_suffix("h"),
        **period.filter(["co2_t"]).sum(),
        "cost_error": plan.cost_error,
        "day_ahead_cost": day_ahead.cost,
        "day_ahead_cost_error": day_ahead.cost_error,
        "day_ahead_surplus_mwh": surplus,
        "status": day_ahead.status,
        "gap": float(day_ahead.run["gap"].iloc[0]),
        "robust": bool(day_ahead.robust) and surplus < 1e-6,
        "path_robust": day_ahead.path_robust and surplus < 1e-6,
        "step_minutes": 60 * market.hours,
    }
    return pd.DataFrame([row])


def _settlement(plan: Plan, day_ahead: Result, rolled: Rolled) -> pd.DataFrame:
    """By day-ahead period. Rows of 0 are left out."""
    real_time = pd.concat([_deviations(plan, day_ahead, rolled.clearing), *rolled.reserves])
    real_time["period"] //= plan.steps
    planned = day_ahead.settlement.assign(market="day_ahead")
    sinks = (planned["et"] == "load") & planned["element"].isin(
        plan.actual.units.element[plan.sinks]
    )
    planned.loc[sinks, [*ACCOUNT, "item"]] = "operator", 0, "surplus"
    both = pd.concat([planned, real_time.assign(market="real_time")])
    rows = totals(both, ["period", "market", *ACCOUNT, "item"], "amount").reset_index()
    return rows[rows["amount"] != 0].sort_values("period", kind="stable", ignore_index=True)


def _deviations(plan: Plan, day_ahead: Result, clearing: Clearing) -> pd.DataFrame:
    """Actual less day-ahead MWh, at the real-time LMP. The operator keeps what is left."""
    market, dispatch = plan.actual, clearing.dispatch
    demands = replace(market.demands, mw=market.demands.mw - plan.held(plan.served))
    moved = replace(clearing, dispatch=replace(dispatch, p=dispatch.p - plan.held(plan.p)))
    units, fixed = ledger.energy(replace(market, demands=demands), moved)
    own = ~plan.sinks
    entries = [
        ledger.Entry("energy", units.et[own], units.element[own], units.per_hour[:, own]),
        fixed,
        *closed_positions(plan, day_ahead, clearing),
        *changed_awards(plan, day_ahead, clearing),
        ledger.operator("surplus", units.per_hour[:, plan.sinks].sum(axis=1)),
    ]
    if market.losses is not None:
        moved_in = market.injection(moved.dispatch.p, demands.mw - dispatch.shed)
        entries += ledger.loss_surplus(market, clearing, moved_in)
    return settlement_table(market, [*entries, ledger.remainder("congestion_rent", entries)])
