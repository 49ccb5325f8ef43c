"""Multistage recourse: from any power in one period's range, a unit can reach all of the next.

docs/paths.md has the mathematics.
"""

from dataclasses import replace

import numpy as np

from pp_robust.formulation.commitment import Status
from pp_robust.formulation.output import Output
from pp_robust.formulation.ramping import add_ramps
from pp_robust.solving.program import Program, Solution, is_variable
from pp_robust.solving.tolerances import TOLERANCE
from pp_robust.uncertainty.followed import Followed
from pp_robust_converters.arrays import Flags, Floats, shifted
from pp_robust_converters.model import MarketModel


class Ranges:
    """A range is p - down to p + up. With a `participation`, that share of the followed error moves
    the unit, and only the rest of its reserves is free.

    `rows` are the ramps up and down into each period, and `ramped` the units that have any.
    """

    def __init__(
        self,
        program: Program,
        market: MarketModel,
        status: Status,
        output: Output,
        followed: Followed,
    ) -> None:
        self.market, self.followed = market, followed
        ramps, span = market.ramps, market.units.p_max.max(axis=0) - market.units.p_min.min(axis=0)
        slow = (np.minimum(ramps.up, ramps.down) < span) & ~ramps.reserve_shares_ramp
        spares = (followed.spared > 0).any(axis=0)
        able = (output.holds_up | output.holds_down) & (followed.above + followed.below > 0)
        follows = slow & able & (spares | shifted(spares, -1, False))
        self.participation = share = program.variables("participation", 0.0, 1.0, follows)
        at = np.nonzero(follows)
        program.at_least("follows_up", at, output.up[at] - followed.above[at] * share[at], 0.0)
        program.at_least("follows_down", at, output.down[at] - followed.below[at] * share[at], 0.0)
        if follows.any():
            self._cover_shortfalls(program, output)

        both = follows & shifted(follows, 1, False) & (followed.spared > 0)
        spared = program.variables("spared", 0.0, np.inf, both)
        cell = np.nonzero(both)
        for name, own in (("spared_now", share), ("spared_before", shifted(share, 1, 0.0))):
            program.at_most(name, cell, spared[cell] - followed.spared[cell] * own[cell[1:]], 0.0)
        high = replace(output, p=output.p + output.up, up=np.zeros(follows.shape).astype(object))
        self.rows = add_ramps(program, market, status, high, output.p - output.down, spared)
        self.ramped: Flags = np.asarray((self.rows >= 0).any(axis=(0, 1)))

    @property
    def follows(self) -> Flags:
        """The periods in which a unit may have a participation."""
        return np.asarray(is_variable(self.participation).any(axis=1))

    def shares(self, solution: Solution) -> Floats:
        share = solution.values(self.participation)
        return np.where(share > 1e-9, share, 0.0)

    def spared(self, share: Floats) -> Floats:
        return self.followed.spared * np.minimum(share, shifted(share, 1, 0.0))

    def free(self, reserves: Floats, share: Floats) -> Floats:
        """Up and down: what following leaves of the reserves."""
        return (reserves - share * np.array([self.followed.above, self.followed.below])).clip(0)

    def widened(self, on: Floats, p: Floats, held: Floats, most: Floats, share: Floats) -> Floats:
        """A solver leaves a reserve that is free anywhere. Real time is better off with the widest,
        so each ramp's slack is shared between its two ends."""
        reserves, spared = held.copy(), self.spared(share)
        for way, part in ((0, 0.5), (1, 1.0), (0, 1.0)):
            slack = ramp_slack(self.market, on, p, reserves, spared).clip(0)
            room = part * np.minimum(slack[way], shifted(slack[1 - way], -1, np.inf))
            reserves[way] = np.maximum(np.minimum(reserves[way] + room, most[way]), reserves[way])
        return reserves

    def _cover_shortfalls(self, program: Program, output: Output) -> None:
        """A followed source that can be curtailed has a range as wide as its shortfall."""
        unit = self.market.source_units
        own = self.followed.sources & (unit >= 0)
        shortfall = self.market.sources.above[:, own]
        at = np.nonzero(shortfall > 0)
        width = output.up[:, unit[own]] + output.down[:, unit[own]]
        program.at_least("shortfall_range", at, width[at], shortfall[at])


def ramp_slack(
    market: MarketModel, on: Floats, p: Floats, reserves: Floats, spared: Floats | float = 0.0
) -> Floats:
    """Up and down, into each period: what the step between the far ends leaves of the ramp."""
    ramps = market.ramps
    stays = (on > 0.5) & shifted(on > 0.5, 1, market.commitment.initially_on)
    high, low = p + reserves[0], p - reserves[1]
    steps = np.array(
        [high - shifted(low, 1, ramps.initial_p), shifted(high, 1, ramps.initial_p) - low]
    )
    limit = np.array([ramps.up, ramps.down])[:, None]
    binds = stays & np.isfinite(limit) & ~np.isnan(steps)
    return np.where(binds, np.where(binds, limit, 0.0) + spared - steps, np.inf)


def next_to_switches(market: MarketModel, start: Floats, stop: Floats, p: Floats) -> Floats:
    """Up and down: the reserve with which a range keeps the start-up and shut-down ramps."""
    ramps, starts, stops = market.ramps, start > 1 - 1e-6, shifted(stop, -1, 0.0) > 1 - 1e-6

    def least(first: Floats, last: Floats) -> Floats:
        return np.minimum(np.where(starts, first, np.inf), np.where(stops, last, np.inf))

    up = least(ramps.startup, ramps.shutdown) - p
    return np.array([up, least(ramps.startup_intake, ramps.shutdown_intake) + p]).clip(0)


def follows_every_path(market: MarketModel, on: Floats, p: Floats, reserves: Floats) -> bool:
    """Whether the reserves of a two-stage schedule happen to be such ranges."""
    most = next_to_switches(market, *market.commitment.switches(on), p)
    stored = reserves[..., market.storage.unit].any() and market.periods > 1
    sustained = market.flexible is None or market.flexible.sustained
    return bool(
        (ramp_slack(market, on, p, reserves) > -TOLERANCE).all()
        and (reserves <= most + TOLERANCE).all()
        and (sustained or not stored)
    )
