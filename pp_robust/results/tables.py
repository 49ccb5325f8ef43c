"""All result tables of a run. docs/results.md describes them."""

import math

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust.options import Options
from pp_robust.outcome import Clearing
from pp_robust.results import element_tables, network_tables
from pp_robust.results.curtailment import with_curtailment
from pp_robust.results.emissions import with_emissions
from pp_robust.results.frames import long, stacked
from pp_robust.results.hub_tables import hub_tables
from pp_robust.results.product_tables import product_tables, with_plain_awards
from pp_robust.results.spill import with_spill
from pp_robust.settlement.ledger import Entry
from pp_robust_converters.model import MarketModel
from pp_robust_converters.store.settings import FORMAT_VERSION


def result_tables(
    net: pandapowerNet,
    market: MarketModel,
    options: Options,
    clearing: Clearing,
    ledger: list[Entry],
) -> dict[str, pd.DataFrame]:
    """By their names without the prefix."""
    clearing = with_plain_awards(market, clearing)
    clearing = with_curtailment(net, market, with_spill(market, with_emissions(market, clearing)))
    points, point_prices = network_tables.worst_point_tables(market, clearing)
    tables = {
        "bus": network_tables.bus_table(market, clearing),
        "unit": element_tables.unit_table(net, market, clearing),
        "load": element_tables.load_table(net, market, clearing),
        "fixed": element_tables.fixed_table(net, market, clearing),
        "branch": network_tables.branch_table(net, market, clearing),
        "uncertainty": element_tables.uncertainty_table(market, clearing),
        "worst_point": points,
        "worst_point_bus": point_prices,
        "reserve": element_tables.requirement_table(market, clearing),
        "settlement": settlement_table(market, ledger),
        "period": _periods(market, clearing),
    }
    tables |= product_tables(market, clearing)
    tables |= hub_tables(net, market, tables["bus"], tables["load"])
    if clearing.details.policy is not None:
        tables["policy"] = element_tables.policy_table(market, clearing.details.policy)
    tables |= {name: pd.DataFrame(columns) for name, columns in clearing.details.tables.items()}
    if market.times:
        for table in tables.values():
            table["time"] = np.array(market.times, object)[table["period"]]
    return {"run": _run(market, options, clearing), **tables}


def settlement_table(market: MarketModel, ledger: list[Entry]) -> pd.DataFrame:
    frames = []
    for entry in ledger:
        item = np.full(len(entry.et), entry.item, object)
        labels = {"et": entry.et, "element": entry.element, "item": item}
        frames.append(long(len(entry.per_hour), labels, {"amount": market.hours * entry.per_hour}))
    # A dcline's two parts, and a transformer's windings, share one account.
    accounts = stacked(frames).groupby(["period", "et", "element", "item"], sort=False)
    return accounts["amount"].sum(min_count=1).reset_index()


def _periods(market: MarketModel, clearing: Clearing) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "period": np.arange(market.periods),
            "cost": clearing.period_cost,
            "shortage_cost": clearing.shortage_cost,
            "shed_mw": clearing.dispatch.shed.sum(axis=1),
            "uncovered_mw": clearing.uncovered,
            **clearing.details.period,
            "price_unique": clearing.prices.unique,
        }
    )


def _run(market: MarketModel, options: Options, clearing: Clearing) -> pd.DataFrame:
    row = {
        "market": options.market,
        "status": clearing.status,
        "cost": clearing.cost,
        "gap": clearing.gap if math.isfinite(clearing.gap) else np.nan,
        "robust": clearing.robust,
        "periods": market.periods,
        "period_minutes": 60 * market.hours,
        "budget": options.budget if math.isfinite(options.budget) else np.nan,
        "uncertainty_scale": options.uncertainty_scale,
        "cost_segments": options.cost_segments or options.segments,
        "exact_costs": clearing.exact_costs,
        "cost_error": clearing.cost_error,
        "mip_gap": options.mip_gap,
        "shortage_price": options.shortage_price or np.nan,
        "reserve_shortage_price": options.reserve_penalty or np.nan,
        "solver": options.solver,
        "losses": options.losses,
        **options.own,
        "angle_limits": options.angle_limits,
        "path_robust": clearing.robust and clearing.causal,
        **clearing.details.run,
        "format_version": FORMAT_VERSION,
    }
    return pd.DataFrame([row])
