"""What a hook's constraints and the stored limits add to the worth of each quantity."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from pp_robust.verification.facts.hook_record import HookRecord
from pp_robust.verification.facts.stored import numbers, positions
from pp_robust.verification.facts.unit_limits import UnitLimit, Use, read_unit_limits
from pp_robust_converters.arrays import Flags, Floats

if TYPE_CHECKING:
    from pp_robust.verification.facts.case import Case

SIGNS = {"max": 1.0, "min": -1.0}


class Side:
    """`deviates` says that the robust limits allow for calls of the day-ahead reserve.

    With a `prefix`, the prices are those of the worst-case market's second dispatch alone.
    """

    def __init__(self, case: "Case") -> None:
        self._case, self.deviates = case, False
        self.hook, self.limits = HookRecord(case), read_unit_limits(case)

    def __bool__(self) -> bool:
        return bool(len(self.hook) or self.limits)

    def names(self, quantity: str) -> Flags:
        """Periods by elements: where a constraint uses this quantity."""
        named = self.hook.names(quantity)
        for _, use, _, weight in self._on_reserve(quantity):
            named[:, use.column] |= weight > 0
        for use in (use for limit in self.limits for use in limit.uses if quantity == "on"):
            named[:, use.column] |= use.fixed.any() or use.at_start.any()
        return named

    def price(self, quantity: str, prefix: str = "") -> Floats:
        """What the constraints add to the hourly worth of one more unit of this quantity."""
        price = self.hook.price(quantity, prefix)
        if quantity == "p_mw":
            price -= sum(self.unit_price(limit, prefix) for limit in self.limits)
        for limit, use, side, weight in self._on_reserve(quantity):
            price[:, use.column] -= weight * limit.by_period(len(weight), f"{side}_price")
        return price

    def unit_price(self, limit: UnitLimit, prefix: str = "") -> Floats:
        """Periods by elements, as reported."""
        case, table = self._case, self._case.stored.table("limit_unit")
        price = np.zeros(case.p.shape)
        if len(table):
            table = table[table["name"].astype(str) == limit.name]
            column, period = positions(table, case.elements.labels.keys), numbers(table, "period")
            if (column < 0).any() or not np.isin(period, np.arange(case.periods)).all():
                raise ValueError("res_market_limit_unit names what the net does not have")
            np.add.at(price, (period.astype(int), column), numbers(table, f"{prefix}price"))
        return price

    def _on_reserve(self, quantity: str) -> Iterator[tuple[UnitLimit, Use, str, Floats]]:
        """By period: what a MW of this reserve, if it is called, adds on one side of a limit."""
        if not self.deviates or quantity not in ("reserve_up_mw", "reserve_down_mw"):
            return
        case = self._case
        for limit in (own for own in self.limits if own.robust):
            for side, sign in SIGNS.items():
                bounded = np.zeros(case.periods, bool)
                for window in limit.windows:
                    bounded[window.periods] = np.isfinite(window.high if sign > 0 else window.low)
                for use in limit.uses:
                    raises = case.elements.producing[use.column] == (quantity == "reserve_up_mw")
                    weight = sign * (1 if raises else -1) * use.slopes.max(axis=0)
                    yield limit, use, side, weight.clip(0) * bounded
