"""The market, its set and its switches, as every stage of the solution sees them."""

import copy
import dataclasses
from typing import Any

import numpy as np

from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.side.side import Side
from pp_robust.options import Options
from pp_robust.solving.clock import Clock
from pp_robust.uncertainty.horizon import horizon_set
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError
from pp_robust_converters.model import MarketModel, Ramps, positions


class Problem:
    """`market` has the ramps of the forecast's dispatch, `redispatch` those of a scenario's.

    `source_unit` is the unit whose availability a source is, or -1 for a fixed element.
    """

    def __init__(
        self, market: MarketModel, options: Options, clock: Clock, side: Side | None = None
    ) -> None:
        self.options, self.clock, self.side = options, clock, side
        self.penalties = Penalties.of(options)
        self.market = _without_ramps(market) if options.ramp_limits == "none" else market
        self.redispatch = market if options.ramp_limits == "all" else _without_ramps(market)
        sources = market.sources
        self.source_unit = market.source_units
        self.curtailable = self.source_unit >= 0
        tied = np.isin(np.arange(len(sources)), [s for e in market.ellipsoids for s in e.source])
        # Within plain intervals, more available power is never the worst case.
        harmful = dataclasses.replace(sources, below=sources.below * (tied | ~self.curtailable))
        self.budgets = {
            name: _budget(market, options, name) for name in ("wind_budget", "load_budget")
        }
        budgets = np.where(sources.et == "sgen", *self.budgets.values())
        self.deviations = horizon_set(harmful, market.ellipsoids, budgets, clock)

    def with_penalties(self, **changes: Any) -> "Problem":
        other = copy.copy(self)
        other.penalties = dataclasses.replace(self.penalties, **changes)
        return other

    def with_side(self, side: Side | None) -> "Problem":
        other = copy.copy(self)
        other.side = side
        return other

    def with_hard_limits(self, forward: Floats, backward: Floats) -> "Problem":
        other = copy.copy(self)
        network = self.market.network.with_limits(
            limit=forward, reverse=backward, violation_price=None
        )
        other.market = dataclasses.replace(self.market, network=network)
        other.redispatch = dataclasses.replace(self.redispatch, network=network)
        return other

    @property
    def penalty(self) -> float:
        """The price of an uncovered deviation; where it has none, one far above any unit's."""
        costs, load = self.market.costs, np.abs(self.market.demands.mw).sum(axis=1).max()
        most = np.clip(load, self.market.units.p_min, self.market.units.p_max)
        dearest = float(np.abs(costs.slope + 2 * costs.quadratic * most).max(initial=0.0))
        return self.penalties.reserve_shortage or 100 * max(dearest, 1.0)

    @property
    def most_uncovered(self) -> Floats:
        """Periods by sources, short and then in surplus. A limit by the deviation itself would
        make the cost lose the convexity that the proofs need."""
        return np.hstack([self.deviations.upper, -self.deviations.lower])

    def forecast(self) -> Floats:
        """Of each source, in its own sign; for curtailable wind, of what is available."""
        market = self.market
        sources = self.market.sources
        forecast = np.zeros(self.deviations.lower.shape)
        keys = [sources.key(source) for source in np.flatnonzero(~self.curtailable).tolist()]
        forecast[:, ~self.curtailable] = market.demands.mw[:, positions([*keys], market.demands)[0]]
        forecast[:, self.curtailable] = -market.units.p_max[:, self.source_unit[self.curtailable]]
        return forecast * sources.sign

    def at(self, deviation: Floats) -> MarketModel:
        """The re-dispatch's market, with what is available at this deviation."""
        units = self.market.units
        p_max = units.p_max.copy()
        p_max[:, self.source_unit[self.curtailable]] -= deviation[:, self.curtailable]
        p_max = np.maximum(p_max, units.p_min)
        return dataclasses.replace(self.redispatch, units=dataclasses.replace(units, p_max=p_max))

    def reserve_limits(self) -> tuple[Floats, Floats, Floats]:
        """(32) and (33): the most upward reserve, the same at a start, and the most downward."""
        ramps = self.market.ramps
        up, at_start, down = (
            np.where(np.isfinite(stated), stated, ramp)
            for stated, ramp in (
                (ramps.reserve_up, ramps.up),
                (ramps.reserve_up, ramps.startup),
                (ramps.reserve_down, ramps.down),
            )
        )
        if (flexible := self.market.flexible) is not None:
            # These are limits on a unit's own power, which for a load or a storage is drawn.
            draws = ~self.market.units.producer
            up, at_start = (np.where(draws, flexible.down, own) for own in (up, at_start))
            down = np.where(draws, flexible.up, down)
        return up, at_start, down


def _budget(market: MarketModel, options: Options, name: str) -> int:
    name = "budget" if getattr(options, name) is None else name
    periods = min(getattr(options, name), market.periods)
    if periods % 1:
        raise InputError(
            f"The option {name} is {periods:g}. The worst-case market counts periods: give a "
            "whole number."
        )
    return int(periods)


def _without_ramps(market: MarketModel) -> MarketModel:
    old = market.ramps
    free, always = np.full(old.up.shape, np.inf), np.full(old.startup.shape, np.inf)
    ramps = Ramps(
        np.full(free.shape, np.nan), free, free, always, always, always, always,
        old.reserve_up, old.reserve_down, old.reserve_shares_ramp,
    )  # fmt: skip
    return dataclasses.replace(market, ramps=ramps)
