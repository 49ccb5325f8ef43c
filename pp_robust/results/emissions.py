"""Emissions in the result tables of a net whose units have a rate of CO2."""

from dataclasses import replace

from pp_robust.outcome import Clearing
from pp_robust_converters.model import MarketModel


def with_emissions(market: MarketModel, clearing: Clearing) -> Clearing:
    """Of the dispatch for the forecast, and of the worst scenario's where there is one."""
    if market.co2 is None:
        return clearing
    details, rate = clearing.details, market.hours * market.co2
    tonnes = {"co2_t": rate * clearing.dispatch.p}
    if "p_worst_mw" in details.unit:
        tonnes["co2_worst_t"] = rate * details.unit["p_worst_mw"]
    details = replace(
        details,
        unit=details.unit | tonnes,
        period=details.period | {name: own.sum(axis=1) for name, own in tonnes.items()},
        run=details.run
        | {name: float(own.sum()) for name, own in tonnes.items()}
        | {"co2_price": market.co2_price},
    )
    return replace(clearing, details=details)
