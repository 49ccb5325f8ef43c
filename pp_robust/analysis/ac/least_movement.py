"""The re-dispatch that covers one deviation with the least movement, in the DC network."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from pp_robust.results.read_back import of_branches, of_units
from pp_robust.solving.threads import linprog
from pp_robust_converters.errors import InputError, MarketError
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.secured import from_real, secured

Key = tuple[str, int]

_UNANSWERED = 1e4  # against 1 for each MW that a unit moves


class LeastMovement:
    def __init__(self, market: MarketModel, tables: dict[str, pd.DataFrame]) -> None:
        self._market, units, demands = secured(market), market.units, market.demands
        self._p = of_units(tables, market, "p_mw")
        self._flow = from_real(self._market.network, of_branches(tables, market, "p_from_mw"))
        # An empty reserve has no limit, but a load's is none.
        unlimited = np.where(units.et == "load", 0.0, np.inf)
        self._up, self._down = (
            np.where(np.isnan(own), unlimited, own)
            for own in (of_units(tables, market, f"reserve_{way}_mw") for way in ("up", "down"))
        )
        self._weather = {units.key(at): at for at in np.flatnonzero(units.et == "sgen").tolist()}
        self._fixed = {demands.key(at): at for at in range(len(demands))}

    def check(self, keys: Iterable[Key]) -> None:
        for et, element in keys:
            if (et, element) not in self._fixed and (et, element) not in self._weather:
                raise InputError(
                    f"{et} {element} is out of service or a controllable load, so it cannot "
                    "deviate. Drop its column."
                )

    def to(self, period: int, deviation: Mapping[Key, float]) -> tuple[dict[Key, float], float]:
        """The change of each element's power, and the MW that no reserve covers.

        A controllable sgen's deviation is in what is available to it.
        """
        market, units, network = self._market, self._market.units, self._market.network.at(period)
        low, high = -self._down[period], self._up[period].copy()
        pushed, nodes, changes = np.zeros(network.nodes), [], {}
        for key, mw in deviation.items():
            if (unit := self._weather.get(key)) is not None:
                headroom = units.p_max[period, unit] + mw - self._p[period, unit]
                high[unit] = max(min(high[unit], headroom), -self._p[period, unit])
                low[unit] = min(low[unit], high[unit])
                nodes.append(units.node[unit])
            else:
                nodes.append(market.demands.node[self._fixed[key]])
                pushed[nodes[-1]] += mw if key[0] == "sgen" else -mw
                changes[key] = mw

        # Each column is an injection: of a unit, or of power that no unit gives.
        providers = np.flatnonzero((high != 0) | (low != 0))
        at = np.r_[units.node[providers], np.unique(nodes)].astype(np.int64)
        free = np.full(len(at) - len(providers), np.inf)
        low, high = np.r_[low[providers], -free], np.r_[high[providers], free]
        branches, scheduled = network.branches, self._flow[period]
        forward = np.maximum(branches.limit[period], scheduled) + 1e-7
        backward = np.maximum(branches.reverse_limit[period], -scheduled) + 1e-7
        flow = scheduled + network.flow_change(pushed)
        margins, factors = np.r_[forward - flow, backward + flow], network.node_factors(at).T
        limited = np.isfinite(margins)
        islands = 1.0 * (network.island[at] == np.arange(network.islands)[:, None])
        solved = linprog(
            np.tile(np.where(np.arange(len(at)) < len(providers), 1.0, _UNANSWERED), 2),
            np.block([[factors, -factors], [-factors, factors]])[limited],
            margins[limited],
            np.c_[islands, -islands],
            -np.bincount(network.island, pushed, network.islands),
            np.c_[np.r_[low, -high].clip(0), np.r_[high, -low].clip(0)],
        )
        if not solved.success:
            raise MarketError(f"No re-dispatch was found in period {period}: {solved.message}")
        moved = solved.x[: len(at)] - solved.x[len(at) :]
        for unit, mw in zip(providers.tolist(), moved, strict=False):
            key = units.key(unit)  # a load may both deviate and bid
            changes[key] = changes.get(key, 0.0) + float(mw * units.sign[unit])
        return changes, round(float(np.abs(moved[len(providers) :]).sum()), 5)
