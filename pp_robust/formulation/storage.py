"""Energy in storage."""

from dataclasses import dataclass

import numpy as np

from pp_robust.solving.program import Program, Solution
from pp_robust_converters.arrays import Flags, Floats, Objects, shifted
from pp_robust_converters.model import MarketModel

_SMALL = 1e-7


@dataclass(frozen=True)
class Stored:
    """`charging` holds the binaries that set a storage's direction. The other arrays match it:
    the two powers, the least that each may be unless it is 0, and the power that each binary
    allows."""

    energy: Objects
    charging: Objects
    charge: Objects
    discharge: Objects
    least: Floats
    powers: Objects

    def both_ways(self, solution: Solution) -> Flags:
        """The binaries without which a storage would run both ways, or below a minimum power."""
        power = solution.values(np.array([self.charge, self.discharge]))
        too_low = (power > _SMALL) & (power < self.least - _SMALL)
        return np.asarray((power.min(axis=0) > _SMALL) | too_low.any(axis=0))

    def directions(self, solution: Solution) -> Floats:
        """Whole values for the binaries, where nothing runs both ways."""
        return (solution.values(self.powers) > _SMALL).astype(float)


def most_power(market: MarketModel) -> tuple[Floats, Floats]:
    """Periods by storages: the most that each can charge, and discharge."""
    store, units, hours = market.storage, market.units, market.hours
    least_before = np.minimum(store.lowest, store.before(store.lowest))
    most_before = np.maximum(store.highest, store.before(store.highest))
    room = (store.highest - store.retention * least_before) / hours / store.charge_efficiency
    held = (most_before - store.lowest) / hours + store.inflow
    most_in = np.minimum(units.p_max[:, store.unit], room).clip(0)
    return most_in, np.minimum(-units.p_min[:, store.unit], held).clip(0)


def add_storage(program: Program, market: MarketModel, p: Objects) -> Stored:
    """energy[t] = retention energy[t-1] + hours (efficiency charge - discharge / efficiency)
    + hours (inflow - spill)."""
    store, hours = market.storage, market.hours
    energy = program.variables("energy", *store.level_range)
    most_in, most_out = most_power(market)
    charge = program.variables("charge", 0.0, most_in)
    discharge = program.variables("discharge", 0.0, most_out)
    spill = program.variables("spill", 0.0, store.inflow, store.inflow > 0)
    at = np.nonzero(np.ones(energy.shape))
    program.equal("storage_power", at, (p[:, store.unit] - charge + discharge)[at], 0.0)
    gain = hours * store.charge_efficiency * charge - hours / store.discharge_efficiency * discharge
    bodies = energy - store.retention * store.before(energy) - gain + hours * spill
    program.equal("storage_energy", at, bodies[at], hours * store.inflow[at])
    _add_ramps(program, market, charge, discharge)
    return _add_directions(program, market, energy, charge, discharge)


def pay_for_level(program: Program, market: MarketModel, energy: Objects, per: float = 1.0) -> None:
    """What is left has a value, counted from the first level. `per` scales the money."""
    store = market.storage
    if store.final_value.any():
        last = np.arange(market.periods)[:, None] == market.periods - 1
        program.pay(-per * store.final_value * last, energy)
        program.pay(per * store.final_value, store.initial[None].astype(object))


def _add_directions(
    program: Program, market: MarketModel, energy: Objects, charge: Objects, discharge: Objects
) -> Stored:
    """Without a binary, doing both at once would burn power, or get round a ramp or a minimum.
    A storage with a minimum power needs a second one, since it may also stand idle."""
    store, (most_in, most_out) = market.storage, most_power(market)
    least = np.array([store.min_charge, store.min_discharge])
    directed = store.lossy | store.ramped | least.any(axis=0)
    charging = program.variables("charging", 0.0, 1.0, directed, binary=True)
    at = np.nonzero(directed)
    program.at_most("charge_only", at, charge[at] - most_in[at] * charging[at], 0.0)
    program.at_most("discharge_only", at, discharge[at] + most_out[at] * charging[at], most_out[at])

    discharging = program.variables("discharging", 0.0, 1.0, least.any(axis=0), binary=True)
    own = np.nonzero(least.any(axis=0))
    into, out = charging[own], discharging[own]
    program.at_most("one_direction", own, into + out, 1.0)
    program.at_least("least_charge", own, charge[own] - store.min_charge[own] * into, 0.0)
    program.at_least("least_discharge", own, discharge[own] - store.min_discharge[own] * out, 0.0)
    program.at_most("most_discharge", own, discharge[own] - most_out[own] * out, 0.0)
    both = np.r_[at[0], own[0]], np.r_[at[1], own[1]]
    binaries = np.r_[charging[at], out]
    powers = np.r_[charge[at], discharge[own]]
    return Stored(
        energy, binaries, charge[both], discharge[both], least[:, both[0], both[1]], powers
    )


def _add_ramps(program: Program, market: MarketModel, charge: Objects, discharge: Objects) -> None:
    """Each of the two powers has its own. An outage overrides them."""
    store = market.storage
    known = (np.arange(market.periods)[:, None] > 0) | ~np.isnan(store.initial_p)
    known &= ~market.commitment.out[:, store.unit]
    for name, power, sign, (up, down) in (
        ("charge_ramp", charge, 1.0, store.charge_ramps),
        ("discharge_ramp", discharge, -1.0, store.discharge_ramps),
    ):
        at = np.nonzero(known & (np.minimum(up, down) < np.inf))
        before = shifted(power, 1, np.nan_to_num(sign * store.initial_p).clip(0))
        program.between(name, at, -down[at[1]], power[at] - before[at], up[at[1]])
