"""Energy in storage."""

from dataclasses import dataclass

import numpy as np

from pp_robust.solving.program import Program, Solution
from pp_robust_converters.arrays import Flags, Floats, Objects, shifted
from pp_robust_converters.model import MarketModel


@dataclass(frozen=True)
class Stored:
    """`charging` holds the binaries of the storages with losses; the other two match it."""

    energy: Objects
    charging: Objects
    charge: Objects
    discharge: Objects

    def both_ways(self, solution: Solution) -> Flags:
        return np.minimum(solution.values(self.charge), solution.values(self.discharge)) > 1e-7


def most_power(market: MarketModel) -> tuple[Floats, Floats]:
    """Periods by storages: the most that each can charge, and discharge."""
    store, units = market.storage, market.units
    whole = (store.highest - store.lowest) / market.hours
    most_in = np.minimum(units.p_max[:, store.unit].clip(0), whole / store.charge_efficiency)
    return most_in, np.minimum(-units.p_min[:, store.unit].clip(max=0), whole)


def add_storage(program: Program, market: MarketModel, p: Objects) -> Stored:
    """energy[t] = energy[t-1] + hours (efficiency charge - discharge / efficiency).

    A storage with losses gets a binary, or it would burn power by doing both at once.
    """
    store, hours = market.storage, market.hours
    lowest = np.tile(store.lowest, (market.periods, 1))
    lowest[-1] = store.final
    energy = program.variables("energy", lowest, store.highest)
    most_in, most_out = most_power(market)
    charge = program.variables("charge", 0.0, most_in)
    discharge = program.variables("discharge", 0.0, most_out)
    at = np.nonzero(np.ones(lowest.shape))
    program.equal("storage_power", at, (p[:, store.unit] - charge + discharge)[at], 0.0)
    gain = hours * store.charge_efficiency * charge - hours / store.discharge_efficiency * discharge
    program.equal(
        "storage_energy", at, (energy - shifted(energy, 1, store.initial) - gain)[at], 0.0
    )

    lossy = np.broadcast_to(store.charge_efficiency * store.discharge_efficiency < 1, lowest.shape)
    charging = program.variables("charging", 0.0, 1.0, lossy, binary=True)
    at = np.nonzero(lossy)
    program.at_most("charge_only", at, charge[at] - most_in[at] * charging[at], 0.0)
    program.at_most("discharge_only", at, discharge[at] + most_out[at] * charging[at], most_out[at])
    return Stored(energy, charging[at], charge[at], discharge[at])
