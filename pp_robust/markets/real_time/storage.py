"""Energy in storage, for every deviation."""

from typing import Any

import numpy as np

from pp_robust.formulation.program import Program, Solution
from pp_robust.formulation.robust import Counterparts, Sum
from pp_robust.markets.real_time.policy import AffinePolicy, as_form
from pp_robust_converters.arrays import Floats, Objects
from pp_robust_converters.model import MarketModel


class StorageLimits:
    """The store gains efficiency p - loss, where loss = max(0, -k p) is what discharging adds.

    That is not affine. An affine loss that is never less makes the lower limit safe, and leaving
    the loss out makes the upper limit safe. Without losses both are exact.
    """

    def __init__(
        self,
        program: Program,
        market: MarketModel,
        p: Objects,
        policy: AffinePolicy,
        robust: Counterparts,
    ) -> None:
        self._market, store = market, market.storage
        self._p = p[:, store.unit]
        self._extra = 1 / store.discharge_efficiency - store.charge_efficiency
        lossy = np.broadcast_to(self._extra > 0, self._p.shape)
        self._loss = program.variables("loss", 0.0, np.inf, lossy)
        free = lossy[:, :, None] & policy.seen[:, None, :]
        gain = program.variables("loss_gain", np.where(free, -np.inf, 0.0), np.inf, free)
        losses = [list(map(as_form, period)) for period in gain]

        def moved(name: str, t: int, at: int) -> Sum:
            """The part of a row that depends on the deviations."""
            moves = [own[store.unit[at]] for own in policy.moves[: t + 1]]
            stored = market.hours * store.charge_efficiency[at]
            if name == "full":
                return [(stored, form) for form in moves]
            if name == "empty":
                lost = [(market.hours, own[at]) for own in losses[: t + 1]]
                return [*((-stored, form) for form in moves), *lost]
            return [(-1.0, losses[t][at]), (-self._extra[at], moves[t])][: 1 + (name == "loss")]

        self.rows = {}
        for name, room in self._rooms(self._p, self._loss).items():
            at = np.nonzero(lossy | (name in ("full", "empty")))
            bodies = (
                robust.largest(moved(name, t, k)) - room[t, k] for t, k in zip(*at, strict=True)
            )
            self.rows[name] = np.full(lossy.shape, -1)
            self.rows[name][at] = program.at_most(f"storage_{name}", at, bodies, 0.0)
        left = self._rooms(self._p, self._loss)["empty"][-1]
        program.at_least("storage_final", (store.unit,), left, store.final - store.lowest)

    def energy(self, solution: Solution) -> Floats:
        store, p = self._market.storage, solution.values(self._p)
        gain = np.minimum(p * store.charge_efficiency, p / store.discharge_efficiency)
        return store.initial + self._market.hours * gain.cumsum(axis=0)

    def credits(self, solution: Solution) -> Floats:
        """Money for the energy and the room that each storage keeps for deviations, as in (32)."""
        rooms = self._rooms(solution.values(self._p), solution.values(self._loss))
        return -np.sum([solution.duals(self.rows[name]) * room for name, room in rooms.items()], 0)

    def _rooms(self, p: Any, loss: Any) -> dict[str, Any]:
        """What the forecast leaves of each limit."""
        store, hours = self._market.storage, self._market.hours
        most = store.initial + (hours * store.charge_efficiency * p).cumsum(axis=0)
        return {
            "full": store.highest - most,
            "empty": most - (hours * loss).cumsum(axis=0) - store.lowest,
            "no_gain": loss,
            "loss": loss + self._extra * p,
        }
