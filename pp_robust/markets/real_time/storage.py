"""Energy in storage, for every deviation.

A store gains efficiency p - extra max(0, -p): discharging takes `extra` more than charging gives.
That is not affine in the deviations, so two affine stand-ins for the discharge max(0, -p) keep the
limits safe. One is never less, for the lower limit. One is never more, for the upper limit: it is
0 or -p, as a binary says. For the forecast both can be the discharge itself.
The spill is scheduled, and does not follow the deviations.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pp_robust.formulation.awards import ProductRows
from pp_robust.formulation.robust import Counterparts, Form, Sum
from pp_robust.formulation.room import energy_kept
from pp_robust.formulation.storage import most_power
from pp_robust.markets.real_time.policy import AffinePolicy, as_form
from pp_robust.solving.program import Program, Solution
from pp_robust.solving.search import Choices
from pp_robust.solving.solver import Bounds
from pp_robust_converters.arrays import Flags, Floats, Objects
from pp_robust_converters.model import MarketModel

_ROUNDING = 1e-7


def _itself(grid: Objects) -> Objects:
    return grid


class StorageLimits:
    """`choices` are the binaries of the storages with losses: 1 counts a period as charging."""

    def __init__(
        self,
        program: Program,
        market: MarketModel,
        p: Objects,
        policy: AffinePolicy,
        robust: Counterparts,
        products: ProductRows | None,
    ) -> None:
        self._market, self._policy, store = market, policy, market.storage
        self._p = p[:, store.unit]
        self._products = products
        self._extra = 1 / store.discharge_efficiency - store.charge_efficiency
        self._lossy = lossy = self._extra > 0
        self._spill = program.variables("spill", 0.0, store.inflow, store.inflow > 0)
        first = np.where(store.cyclic, store.final, store.initial)
        self._first = program.variables("first_level", first, store.most_final, store.cyclic)
        self._moves = [[period[unit] for unit in store.unit] for period in policy.moves]
        moves = np.array([[bool(form) for form in own] for own in self._moves], bool)
        self._follows = follows = lossy & moves

        self._discharge = program.variables("discharge", 0.0, np.inf, lossy)
        self._charging = program.variables("charging", 0.0, 1.0, lossy, binary=True)
        self._most, most_gain = self._stand_in(program, "most_discharge")
        self._least, self._least_gain = self._stand_in(program, "least_discharge")
        self._most_forms, self._least_forms = (
            [list(map(as_form, period)) for period in own] for own in (most_gain, self._least_gain)
        )
        self.choices = Choices(
            program.positions(self._charging[lossy]), self._burns, self._directions
        )

        self.rows = {}
        everywhere = np.ones(lossy.shape, bool)
        cells = {"full": everywhere, "empty": everywhere, "most_0": follows, "most_p": follows}
        for name, slack in self._slacks(_itself).items():
            at = np.nonzero(cells.get(name, lossy))
            bodies = (
                robust.largest(self._moved(name, t, k)) - slack[t, k]
                for t, k in zip(*at, strict=True)
            )
            self.rows[name] = np.full(lossy.shape, -1)
            self.rows[name][at] = program.at_most(f"storage_{name}", at, bodies, 0.0)
        self._add_forecast_rows(program)

    def energy(self, solution: Solution) -> Floats:
        p = solution.values(self._p)
        return self._level(p, (-p).clip(0), solution.values)

    def pay_for_level(self, program: Program) -> None:
        """Period by period, since the first period's cost may be an objective of its own."""
        store = self._market.storage
        valued = np.broadcast_to(store.final_value > 0, self._p.shape)
        if valued.any():
            gain = program.variables("level_gain", np.where(valued, -np.inf, 0.0), np.inf, valued)
            level, at = self._level(self._p, self._discharge, _itself), np.nonzero(valued)
            program.equal("storage_gain", at, (gain - level + store.before(level))[at], 0.0)
            program.pay(-store.final_value, gain)

    def credits(self, solution: Solution) -> Floats:
        """Money for the energy and headroom that a storage keeps for deviations, as in (32)."""
        slacks = self._slacks(solution.values)
        return -np.sum([solution.duals(self.rows[name]) * own for name, own in slacks.items()], 0)

    def held_as(self, solution: Solution, where: Flags) -> Bounds:
        """Bounds that hold these of the `choices` at the directions of a solution."""
        values = self._directions(solution)[where]
        return Bounds(self.choices.columns[where], values, values)

    def _directions(self, solution: Solution) -> Floats:
        return self._overfilled(solution)[1][self._lossy].astype(float)

    def _stand_in(self, program: Program, name: str) -> tuple[Objects, Objects]:
        """Its value at the forecast, and its gains. With no deviation it is the discharge."""
        own = program.variables(name, -np.inf, np.inf, self._follows)
        free = self._follows[:, :, None] & self._policy.seen[:, None, :]
        gain = program.variables(f"{name}_gain", np.where(free, -np.inf, 0.0), np.inf, free)
        return np.where(self._follows, own, self._discharge), gain

    def _add_forecast_rows(self, program: Program) -> None:
        store, discharge = self._market.storage, self._discharge
        at = np.nonzero(self._lossy)
        program.at_least("storage_discharge", at, discharge[at] + self._p[at], 0.0)
        at = np.nonzero(self._follows)
        # True of every whole choice; it keeps the relaxation from burning energy for free.
        program.at_most("storage_order", at, self._least[at] - discharge[at], 0.0)
        cycle = np.where(store.cyclic, self._first, 0.0)
        last = self._level(self._p, discharge, _itself)[-1] - cycle
        program.at_least("storage_final", (store.unit,), last, store.final * ~store.cyclic)
        own = store.cyclic | (store.most_final < store.highest[-1])
        if own.any():
            last = (self._level(self._p, self._least, _itself)[-1] - cycle)[own]
            most = (store.most_final * ~store.cyclic)[own]
            program.at_most("storage_most_final", (store.unit[own],), last, most)

    def _level(self, p: Any, discharge: Any, read: Callable[[Objects], Any]) -> Any:
        store = self._market.storage
        gain = store.charge_efficiency * p - self._extra * discharge
        if store.inflow.any():
            gain = gain + store.inflow - read(self._spill)
        return store.levels(read(self._first), self._market.hours * gain)

    def _slacks(self, read: Callable[[Objects], Any]) -> dict[str, Any]:
        """What the forecast leaves of each row that must hold for every deviation."""
        store, (most_in, most_out) = self._market.storage, most_power(self._market)
        p, most, least, charging = map(read, (self._p, self._most, self._least, self._charging))
        emptied, filled = self._awarded(read)
        return {
            "full": store.highest - self._level(p, least, read) - filled,
            "empty": self._level(p, most, read) - store.lowest - emptied,
            "most_0": most,
            "most_p": most + p,
            "least_0": most_out * (1 - charging) - least,
            "least_p": most_in * charging - least - p,
        }

    def _awarded(self, read: Callable[[Objects], Any]) -> tuple[Any, Any]:
        if self._products is None:
            return 0.0, 0.0
        return energy_kept(self._market, read(self._products.running))

    def _moved(self, name: str, t: int, k: int) -> Sum:
        """The part of a row that depends on the deviations."""
        move, most, least = self._moves[t][k], self._most_forms[t][k], self._least_forms[t][k]
        if name == "full":
            return self._level_change(1.0, self._least_forms, t, k)
        if name == "empty":
            return self._level_change(-1.0, self._most_forms, t, k)
        return {
            "most_0": [(-1.0, most)],
            "most_p": [(-1.0, most), (-1.0, move)],
            "least_0": [(1.0, least)],
            "least_p": [(1.0, least), (1.0, move)],
        }[name]

    def _level_change(self, sign: float, discharge: list[list[Form]], t: int, k: int) -> Sum:
        store = self._market.storage
        # What is left at the end of period t of a MW in each period so far.
        left = (
            sign * self._market.hours * np.append(store.retention[t:0:-1, k].cumprod()[::-1], 1.0)
        )
        into, out = left * store.charge_efficiency[: t + 1, k], -left * self._extra[: t + 1, k]
        stored = [(own, self._moves[at][k]) for at, own in enumerate(into.tolist())]
        return stored + [(own, discharge[at][k]) for at, own in enumerate(out.tolist())]

    def _burns(self, solution: Solution) -> Flags:
        """The choices in which a solution counts losses that do not occur, to stay below full."""
        if not self._lossy.any():
            return np.zeros(0, bool)
        overfilled, _ = self._overfilled(solution)
        leads_there = np.logical_or.accumulate(overfilled[::-1])[::-1]
        both_ways = np.minimum(*self._excess(solution)) > _ROUNDING
        return (leads_there & both_ways)[self._lossy]

    def _excess(self, solution: Solution) -> tuple[Floats, Floats]:
        """By how much the stand-in for the upper limit can pass 0, and -p."""
        least, least_gain = solution.values(self._least), solution.values(self._least_gain)
        p, gain = self._power(solution)
        largest = self._policy.deviations.largest
        return least + largest(least_gain), least + p + largest(least_gain + gain)

    def _overfilled(self, solution: Solution) -> tuple[Flags, Flags]:
        """Where a level is not proved to keep its upper limit, and the directions of the proof.

        A period counts as the solution has it. If that is both ways, it counts as charging
        wherever some deviation makes it charge.
        """
        store, largest = self._market.storage, self._policy.deviations.largest
        (p, gain), (as_charging, as_discharging) = self._power(solution), self._excess(solution)
        charging = p + largest(gain) > 0
        clear = self._follows & (np.minimum(as_charging, as_discharging) <= _ROUNDING)
        clear &= np.maximum(as_charging, as_discharging) > _ROUNDING
        charging = np.where(clear, as_charging <= _ROUNDING, charging)
        rate = self._market.hours * (store.charge_efficiency + self._extra * ~charging)
        level = self._level(p, -p * ~charging, solution.values)
        level += largest(store.levels(0.0, rate[:, :, None] * gain))
        overfilled = level + self._awarded(solution.values)[1] > store.highest + _ROUNDING
        most = np.where(store.cyclic, solution.values(self._first), store.most_final)
        overfilled[-1] |= self.energy(solution)[-1] > most + _ROUNDING
        return overfilled, charging

    def _power(self, solution: Solution) -> tuple[Floats, Floats]:
        gain = self._policy.gain[:, self._market.storage.unit]
        return solution.values(self._p), solution.values(gain)
