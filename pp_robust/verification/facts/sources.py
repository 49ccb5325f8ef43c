"""The sources of uncertainty, and the vertices of the set that they span (23)."""

import copy
import itertools
import math
from dataclasses import dataclass

import numpy as np
from pandapower import pandapowerNet

from pp_robust.verification.facts.elements import TABLES, Elements
from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.facts.offers import read_offers
from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.store.schema import ERROR_RAMP, UNCERTAINTY_COLUMNS


@dataclass(frozen=True)
class Sources:
    """`chosen` marks them among the elements. Intervals are in each element's own sign."""

    chosen: Flags
    up: Floats
    down: Floats
    to_demand: Floats
    curtailable: Flags

    @property
    def uncertain(self) -> Flags:
        return (self.up > 0) | (self.down > 0)


def read_sources(
    inputs: Inputs, elements: Elements, scale: float, windfall: bool = False
) -> Sources:
    """With `windfall`, a curtailable source may also have more available than its forecast."""
    chosen = elements.labels.among("load", "sgen")
    curtailable = elements.labels.among("sgen") & elements.chosen

    forecast = np.where(curtailable, inputs.varying(TABLES, "max_p_mw"), elements.high)

    def width(stem: str) -> Floats:
        share = inputs.varying(TABLES, f"{stem}_percent") / 100
        absolute = inputs.varying(TABLES, f"{stem}_mw")
        return np.where(np.isnan(absolute), share * np.abs(forecast), absolute)

    both = np.nan_to_num(width("uncertainty"))
    up, down = (
        np.where(elements.present, scale * np.where(np.isnan(side), both, side), 0.0)
        for side in (width("uncertainty_up"), width("uncertainty_down"))
    )
    up = np.where(curtailable & (not windfall), 0, np.minimum(up, unoffered(inputs, elements)))
    down = np.where(curtailable, np.minimum(down, elements.high - elements.low), down)
    to_demand = np.where(elements.labels.among("load"), 1.0, -1.0)
    return Sources(chosen, up[:, chosen], down[:, chosen], to_demand[chosen], curtailable[chosen])


def error_ramps(inputs: Inputs, elements: Elements, factor: float) -> Floats:
    """The most by which each element's deviation changes into a period. An outage lifts that."""
    ramp = inputs.varying(TABLES, ERROR_RAMP, np.inf) * (factor or 1)
    present = elements.present & np.vstack(
        [np.zeros_like(elements.present[:1]), elements.present[:-1]]
    )
    return np.where(present, ramp, np.inf)


def unoffered(inputs: Inputs, elements: Elements) -> Floats:
    """By how much a unit's bids pass its forecast. More power than that would find no buyer."""
    spare = np.full(elements.high.shape, np.inf)
    for unit, offer in read_offers(inputs).items():
        spare[:, unit] = (offer.mw.sum(axis=1) - elements.high[:, unit]).clip(0)
    return spare


@dataclass(frozen=True)
class BudgetSet:
    """One period's deviations: each within its interval, and their shares within the budget."""

    up: Floats
    down: Floats
    budget: float

    def _split(self) -> tuple[list[int], int, float]:
        """The uncertain sources, how many can be at an end, and the share left for one more."""
        active = np.flatnonzero((self.up > 0) | (self.down > 0)).tolist()
        budget = min(self.budget, len(active))
        return active, math.floor(budget), budget % 1

    def count(self) -> int:
        """No fewer than there are vertices."""
        active, whole, rest = self._split()
        last = 2 * (len(active) - whole) if rest else 1
        return math.comb(len(active), whole) * 2**whole * last

    def vertices(self) -> Floats:
        active, whole, rest = self._split()
        points = []
        for full in itertools.combinations(active, whole):
            for last in [[s] for s in active if s not in full] if rest else [[]]:
                moved = [*full, *last]
                for ends in itertools.product(*((self.up[s], -self.down[s]) for s in moved)):
                    point = np.zeros(len(self.up))
                    point[moved] = ends
                    point[last] *= rest
                    points.append(point)
        return np.unique(np.array(points), axis=0)

    def farthest(self, direction: Floats) -> Floats:
        """The vertex that lies farthest in this direction."""
        end = np.where(direction >= 0, self.up, -self.down)
        order = np.argsort(-direction * end, kind="stable")
        share = np.empty(len(end))
        share[order] = np.clip(self.budget - np.arange(len(end)), 0, 1)
        return share * end

    def inside(self, point: Floats) -> Floats:
        """The point, pulled into the set if it lies outside."""
        point = np.clip(point, -self.down, self.up)
        end = np.where(point > 0, self.up, self.down)
        used = np.sum(np.abs(point[point != 0]) / end[point != 0])
        return point * (self.budget / used) if used > self.budget else point


def with_free_wind(net: pandapowerNet) -> pandapowerNet:
    """A market that commits does not read the ramps and reserve limits of a controllable sgen that
    is uncertain."""
    slowing = net["sgen"].filter(
        regex=r"^(ramp_(up|down)_mw_per_h|max_reserve_(up|down)_mw)(_series)?$"
    )
    if slowing.isna().all(axis=None):
        return net
    inputs, bare = Inputs(net), copy.copy(net)
    widths = [inputs.varying("sgen", column) > 0 for column in UNCERTAINTY_COLUMNS]
    free = np.any(widths, axis=(0, 1)) & inputs.flags("sgen", "controllable", False)
    bare["sgen"] = net["sgen"].assign(
        **{str(name): own.mask(free) for name, own in slowing.items()}
    )
    return bare
