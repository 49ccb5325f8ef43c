"""A flag for each option of `clear`."""

import argparse
from dataclasses import fields
from typing import Any

from pp_robust.options import OWN_OPTIONS, Options

HELP = {
    "market": "day_ahead, worst_case, real_time or security (default: day_ahead)",
    "period_minutes": "length of a period (default: from the timestamps, or 60)",
    "budget": "how many sources may deviate fully at once; worst case: periods (default: all)",
    "uncertainty_scale": "factor on every interval; 0 is the deterministic market (default: 1)",
    "cost_segments": "chords for each quadratic cost, or exact (default: 5, exact if too coarse)",
    "mip_gap": "relative gap to prove (default: 0.001)",
    "time_limit_s": "deadline for the clearing (default: none)",
    "shortage_price": "price per MWh at which load may be shed (default: never)",
    "reserve_shortage_price": "price per MWh of missing reserve (default: half of the above)",
    "co2_price": "price per tonne of the units' co2_t_per_mwh (default: 0)",
    "solver": "a solver Pyomo knows (default: highs)",
    "progress": "show progress (default: on a terminal)",
    "recourse": "two_stage, or multistage for every path (default: two_stage)",
    "pricing": "fixed commitment, relaxed or convex_hull (default: fixed)",
    "decomposition": "seek the commitment unit by unit (default: in large markets)",
    "threads": "for proofs and unit problems (default: one for each core)",
    "storage_reserve": "how long it must last: period, horizon or none (default: period)",
    "line_security": "keep the limits after each listed branch outage (default: day ahead only)",
    "wind_budget": "periods in which each sgen may deviate (default: --budget)",
    "load_budget": "periods in which each load may deviate (default: --budget)",
    "ramp_limits": "all, separate or none (default: all)",
    "reserve_cost": "count the cost of reserve (default: counted)",
    "ramping": "robust, or frp for the existing product (default: robust)",
    "settle": "all periods, or the first (default: all)",
    "policy_memory": "past periods that re-dispatch may look back on (default: 0)",
    "reserve_pricing": "unit or nodal (default: unit)",
    "losses": "with transmission losses (default: without)",
    "angle_limits": "keep the branches' limits on angle differences (default: not kept)",
    "demand_reserve": "service_security or bids (default: service_security)",
    "generator_outage": "fractions or exact (default: fractions)",
    "period_ramps": "keep the units' ramps from one period to the next (default: not kept)",
    "settle_ftrs": "pay the FTRs at real-time prices (default: not paid)",
    "uplift": "make each producer whole (default: day ahead only)",
    "slack_weights": "load, generation, uniform or slack (default: load)",
}


def add_options(parser: argparse.ArgumentParser, markets: tuple[str, ...] | None = None) -> None:
    """With `markets`, only the options that those take, and no choice of market."""
    groups: dict[str, Any] = {}
    for option in fields(Options):
        name, kind = option.name, str(option.type)
        owners = [market for market, names in OWN_OPTIONS.items() if name in names]
        if markets and (name == "market" or (owners and not set(owners) & set(markets))):
            continue
        title = f"options of the {' and '.join(owners).replace('_', '-')} market"
        title = title if owners else "options of every market"
        if title not in groups:
            groups[title] = parser.add_argument_group(title)
        how: dict[str, Any] = {"metavar": "NAME"}
        if "bool" in kind:
            how = {"action": argparse.BooleanOptionalAction}
        elif name == "cost_segments":
            how = {"type": _number_or_name, "metavar": "X"}
        elif "float" in kind or "int" in kind:
            how = {"type": float, "metavar": "X"}
        groups[title].add_argument(f"--{name.replace('_', '-')}", help=HELP.get(name), **how)


def _number_or_name(text: str) -> float | str:
    """`clear` says what is wrong with either."""
    try:
        return float(text)
    except ValueError:
        return text


def given_options(arguments: argparse.Namespace) -> dict[str, Any]:
    values = {own.name: getattr(arguments, own.name, None) for own in fields(Options)}
    return {name: value for name, value in values.items() if value is not None}
