"""Clearing again until the loss factors agree with the dispatch. docs/losses.md has the method."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pp_robust.formulation.losses import TIE_BREAK
from pp_robust.markets import Cleared
from pp_robust.outcome import Clearing
from pp_robust.settlement.components import energy_price, loss_price
from pp_robust.solving.clock import OutOfTime
from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.errors import listing
from pp_robust_converters.model import MarketModel
from pp_robust_converters.model.losses import BranchLosses, Tangents
from pp_robust_converters.per_unit import POWER, PRICE

_ROUNDS = 12
_AGREED_MW, _AGREED_SHARE = 4e-6, 1e-7
_STALLED = 0.25  # of the last round's error
# Beyond these shares of the losses and of the energy price, the run warns.
_WARNED_MW, _WARNED_PRICE = 1e-3, 1e-3


@dataclass(frozen=True)
class _Round:
    """By period and island: the true losses, those that were counted, and the energy price."""

    cleared: Cleared
    tangents: Tangents
    true: Floats
    counted: Floats
    price: Floats

    @property
    def flow(self) -> Floats:
        return self.cleared.clearing.dispatch.flow[:, : self.tangents.flow.shape[1]]

    @property
    def apart(self) -> Flags:
        return np.abs(self.true - self.counted) > _AGREED_MW + _AGREED_SHARE * self.true

    @property
    def error(self) -> float:
        return float(np.abs(self.true - self.counted).sum())


def clear_with_losses(
    clear: Callable[[MarketModel], Cleared], market: MarketModel, one_tangent: bool
) -> Cleared:
    """With `one_tangent`, the market takes only losses that are linear throughout."""
    assert market.losses is not None
    losses, physics = market.losses, BranchLosses(market.network, market.losses)
    rounds: list[_Round] = []
    none = np.zeros((market.periods, physics.islands))
    linear = np.full(none.shape, one_tangent)
    tangents: Tangents | None = Tangents(0 * losses.resistance, linear, none, none)
    while tangents is not None and len(rounds) < _ROUNDS:
        try:
            cleared = clear(replace(market, losses=replace(losses, tangents=tangents)))
        except OutOfTime:
            if not rounds:
                raise
            break
        rounds.append(_measured(market, physics, cleared, tangents))
        tangents = _next_linear(rounds) if one_tangent else _next_convex(rounds, physics.lossy)
    best = min(rounds, key=lambda own: own.error) if one_tangent else rounds[-1]
    clearing = _reported(market, physics, best, one_tangent)
    if tangents is not None and len(rounds) < _ROUNDS:
        clearing = replace(clearing, status="time_limit")
    return Cleared(replace(best.cleared.market, losses=losses), clearing, best.cleared.ledger)


def _measured(
    market: MarketModel, physics: BranchLosses, cleared: Cleared, tangents: Tangents
) -> _Round:
    dispatch, prices = cleared.clearing.dispatch, cleared.clearing.prices
    worth = market.load_shares * np.nan_to_num(prices.known(prices.lmp))
    return _Round(
        cleared,
        tangents,
        true=physics.by_island(physics.of(dispatch.flow)),
        counted=physics.summed(np.asarray(dispatch.loss), physics.island),
        price=physics.summed(worth, physics.island),
    )


def _next_convex(rounds: list[_Round], lossy: Flags) -> Tangents | None:
    """At a negative price, losses that may lie above their tangents would waste power. There they
    follow one tangent. Should the price then turn positive, their curvature is paid for."""
    last = rounds[-1]
    wasteful = (last.apart & (last.counted > last.true)) | (lossy & (last.price < -TIE_BREAK / 2))
    linear = last.tangents.linear
    if not (wasteful & ~linear).any() and not (last.apart & linear).any():
        return None
    curvature = np.maximum(last.price * linear, last.tangents.curvature / 2)
    return Tangents(last.flow, linear | wasteful, last.tangents.offset, curvature)


def _next_linear(rounds: list[_Round]) -> Tangents | None:
    """The tangent moves to the dispatch. If that jumps back and forth, the tangent stays between
    the last two, and only its offset is made to fit."""
    last = rounds[-1]
    if not last.apart.any():
        return None
    stalled = len(rounds) > 2 and last.error > _STALLED * rounds[-2].error
    settled = sum(own.tangents.offset.any() for own in rounds)
    if settled:
        if stalled and settled > 1:
            return None
        return replace(last.tangents, offset=last.tangents.offset + last.true - last.counted)
    if stalled:
        # Midway, a quadratic lies a quarter as far above its tangent.
        middle = (last.flow + last.tangents.flow) / 2
        return replace(last.tangents, flow=middle, offset=(last.true - last.counted) / 4)
    return replace(last.tangents, flow=last.flow)


def _reported(
    market: MarketModel, physics: BranchLosses, found: _Round, one_tangent: bool
) -> Clearing:
    clearing = found.cleared.clearing
    details, prices = clearing.details, clearing.prices
    exact = _loss_factors(market, physics, found.flow)
    used = _loss_factors(market, physics, found.tangents.flow) if one_tangent else exact
    energy = energy_price(market, prices.lmp)
    misfit = np.nan_to_num(prices.known(np.abs(loss_price(market, prices) + energy * exact)))
    mw, error = found.counted.sum(axis=1), np.abs(found.true - found.counted).sum(axis=1)
    period = {"loss_mw": mw, "loss_error_mw": error, "lmp_loss_error": misfit.max(axis=1)}
    notes = {}
    scale = np.abs(found.price).max(axis=1)
    off = (error > _AGREED_MW + _WARNED_MW * mw) | (
        misfit.max(axis=1) > 1e-4 + _WARNED_PRICE * scale
    )
    if off.any():
        most = market.base.times(error.max(), POWER), market.base.times(misfit.max(), PRICE)
        notes["loss factors"] = (
            f"In period {listing(np.flatnonzero(off))} the loss factors do not agree with the "
            f"dispatch: the losses are off by up to {most[0]:.3g} MW, "
            f"and lmp_loss by up to {most[1]:.3g} per MWh. See "
            "loss_error_mw and lmp_loss_error in res_market_period."
        )
    if not one_tangent and found.tangents.linear.any():
        periods = listing(np.flatnonzero(found.tangents.linear.any(axis=1)))
        notes["negative prices"] = (
            f"In period {periods} wasting power would pay, so the losses there follow the "
            "dispatch's own loss factors. The gap is proved for those factors only."
        )
    details = replace(
        details,
        branch=details.branch | {"loss_mw": physics.of(found.flow)},
        node=details.node | {"loss_factor": used},
        period=details.period | period,
    )
    return replace(clearing, details=details, notes=clearing.notes | notes)


def _loss_factors(market: MarketModel, physics: BranchLosses, flow: Floats) -> Floats:
    """The losses that a MW adds which is fed in at a node, and drawn by the island's loads."""
    weights = physics.tangent(flow)[1]
    return weights - energy_price(market, weights)
