"""The ranges of a multistage result, at the deviations that have come."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pp_robust.results.read_back import by_labels, places
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import Labels, MarketModel


def has_ranges(tables: Mapping[str, pd.DataFrame]) -> bool:
    """Without uncertainty they guard against nothing."""
    widths = tables["uncertainty"].filter(["up_mw", "down_mw"]).to_numpy(float)
    return (
        "range_min_mw" in tables["unit"] and widths.any() and tables["run"]["budget"].iloc[0] != 0
    )


def ranges_at(
    tables: Mapping[str, pd.DataFrame], forecast: MarketModel, actual: MarketModel
) -> Floats:
    """The least and the most power, by the steps and units of `actual`; infinite for none."""
    steps, units = actual.periods // forecast.periods, actual.units

    def read(table: str, labels: Labels, column: str) -> Floats:
        return by_labels(tables[table], labels, column, forecast.periods).repeat(steps, axis=0)

    listed = np.isin(
        np.arange(len(units)), places(tables["unit"]["et"], tables["unit"]["element"], units)
    )
    ends = np.array([read("unit", units, f"range_{end}_mw") for end in ("min", "max")])
    sources = forecast.sources
    up, down = (read("uncertainty", sources, f"{way}_mw") for way in ("up", "down"))
    error = _errors(forecast, actual).clip(-down, up) * sources.sign
    error *= read("uncertainty", sources, "followed")
    island = forecast.network.island_by_period(forecast.periods).repeat(steps, axis=0)
    node = forecast.network.bus_node[pd.Index(forecast.network.buses).get_indexer(units.bus)]
    together = island[:, node, None] == island[:, None, sources.node]
    ends += np.nan_to_num(read("unit", units, "participation")) * np.einsum(
        "tus,ts->tu", together, error
    )
    return np.where(listed & ~np.isnan(ends), ends, np.array([-np.inf, np.inf])[:, None, None])


def levels_at(tables: Mapping[str, pd.DataFrame], market: MarketModel, periods: int) -> Floats:
    """The least and the most that calls within the ranges leave in each storage, by period."""
    store, hours = market.storage, tables["run"]["period_minutes"].iloc[0] / 60
    level, up, down = (
        by_labels(tables["unit"], market.units, column, periods)[:, store.unit]
        for column in ("energy_mwh", "reserve_up_mw", "reserve_down_mw")
    )
    drawn = hours / store.discharge_efficiency[:: market.periods // periods]
    return np.array([level - (drawn * up).cumsum(axis=0), level + (drawn * down).cumsum(axis=0)])


def _errors(forecast: MarketModel, actual: MarketModel) -> Floats:
    """Steps by the forecast's sources, in each one's own sign."""
    sources, steps = forecast.sources, actual.periods // forecast.periods

    def power(market: MarketModel) -> Floats:
        values = np.zeros((market.periods, len(sources)))
        for labels, mw in (
            (market.demands, market.demands.mw),
            (market.units, -market.units.p_max),
        ):
            at = places(pd.Series(sources.et), pd.Series(sources.element), labels)
            at[(forecast.source_units >= 0) != (labels is market.units)] = -1
            values[:, at >= 0] = mw[:, at[at >= 0]]
        return values * sources.sign

    return power(actual) - power(forecast).repeat(steps, axis=0)
