"""A hook's constraints, from the record that the result keeps of them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from pp_robust.verification.facts.grid import totals
from pp_robust.verification.facts.stored import numbers, positions
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import AT_LIMIT_MW, MW, PRICE
from pp_robust_converters.arrays import Flags, Floats
from pp_robust_converters.per_unit import PRICE as PER_MWH

if TYPE_CHECKING:
    from pp_robust.verification.facts.case import Case

_OWN = ("continuous", "integer", "constant")
_OF_ELEMENTS = ("p_mw", "on", "start", "stop", "reserve_up_mw", "reserve_down_mw", "energy_mwh")


class HookRecord:
    """`place` is each term's element or branch. A variable of the hook's own has none.

    A row without bounds but with a price is a part of the objective. A `prefix` names the second
    dispatch of the worst-case market.
    """

    def __init__(self, case: "Case") -> None:
        self._case = case
        self._rows, terms = (case.stored.table(own) for own in ("constraint", "constraint_term"))
        self._names = self._rows.reindex(columns=["name"])["name"].astype(str).to_numpy(object)
        texts = terms.reindex(columns=["name", "quantity", "et"]).astype(str)
        self.row = positions(texts, {"name": self._names})
        self.quantity = texts["quantity"].to_numpy()
        self.variable = texts["et"].to_numpy()
        labels, branches = case.elements.labels, case.grid.branches
        tables = branches.labels.et
        tables = np.where(tables == "trafo3w", tables + "_" + branches.side, tables)
        self.place = np.where(
            self.quantity == "p_from_mw",
            positions(terms, {"et": tables, "element": branches.labels.element}),
            positions(terms, labels.keys),
        )
        period = numbers(terms, "period")
        named = np.isin(self.quantity, (*_OF_ELEMENTS, "p_from_mw")) & (self.place >= 0)
        known = (named | np.isin(self.quantity, _OWN)) & np.isin(period, np.arange(case.periods))
        if not (known & (self.row >= 0)).all():
            raise ValueError("res_market_constraint_term names what the net does not have")
        self.period = period.astype(int)
        self.coefficient, self._terms = numbers(terms, "coefficient"), terms
        self.low = np.nan_to_num(numbers(self._rows, "lower"), nan=-np.inf)
        self.high = np.nan_to_num(numbers(self._rows, "upper"), nan=np.inf)
        named_so = np.array([name.startswith("objective in period") for name in self._names], bool)
        self.objective = named_so & np.isinf(self.low) & np.isinf(self.high)
        # What a unit of the objective's value costs, while the audit works in per unit.
        self.worth = 1 / case.inputs.base.of(PER_MWH)
        paid = case.stored.text("market") == "worst_case" and case.stored.number("reserve_cost")
        self.paid = "worst_" if paid else ""

    def __len__(self) -> int:
        return len(self._names)

    def values(self, prefix: str = "") -> Floats:
        return numbers(self._terms, f"{prefix}value")

    def names(self, quantity: str) -> Flags:
        """Periods by elements: where a constraint uses this quantity."""
        return self._summed(quantity, np.ones(len(self.row))) > 0

    def price(self, quantity: str, prefix: str = "") -> Floats:
        """What the constraints add to the hourly worth of one more unit of this quantity."""
        dual = np.nan_to_num(numbers(self._rows, f"{prefix}shadow_price"))
        return self._summed(quantity, dual[self.row] * self.coefficient) / self._case.hours

    def cost(self) -> Floats:
        """What the objective adds in each period."""
        own = self.objective[self.row]
        parts = self.worth * (self.coefficient * self.values(self.paid))[own]
        return totals(parts, self.period[own], self._case.periods)

    def check(
        self, log: Log, dispatches: Mapping[str, tuple[Floats, Floats]], priced_here: bool
    ) -> None:
        """Each dispatch has its power and its flows. `priced_here` says that the shadow prices
        are the duals of these."""
        later = {own: numbers(self._rows, f"{own}shadow_price") for own in dispatches if own}
        duals = {"": numbers(self._rows, "shadow_price") - sum(later.values()), **later}
        for prefix, (p, flow) in dispatches.items():
            self._check_rows(log, prefix, self._checked_values(log, prefix, p, flow))
            if self._case.priced_periods.all():
                self._check_prices(log, prefix, duals[prefix], priced_here)

    def _checked_values(self, log: Log, prefix: str, p: Floats, flow: Floats) -> Floats:
        case, value = self._case, np.where(self.quantity == "constant", 1.0, self.values(prefix))
        results = {"p_mw": p, "energy_mwh": case.energy, "p_from_mw": flow}
        results |= {name: getattr(case.timing, name) for name in ("on", "start", "stop")}
        results |= {f"reserve_{way}_mw": own for way, own in case.reserve.items()}
        for quantity, values in results.items():
            own = self.quantity == quantity
            value[own] = values[self.period[own], self.place[own]]
        terms = log.in_periods(self.period)
        terms.differs("constraint", f"a term's {prefix}value", self.values(prefix), value, MW, None)
        return value

    def _check_rows(self, log: Log, prefix: str, value: Floats) -> None:
        total = totals(self.coefficient * value, self.row, len(self))
        beyond = np.maximum(self.low - total, total - self.high)
        self._flag(log, "constraint", ~(beyond <= MW * self._size), "is broken")
        misstated = ~(np.abs(numbers(self._rows, f"{prefix}value") - total) <= MW * self._size)
        self._flag(log, "constraint", misstated, "has another value than its terms give")

    def _check_prices(self, log: Log, prefix: str, dual: Floats, priced_here: bool) -> None:
        total = numbers(self._rows, f"{prefix}value")
        spare = np.where(dual > 0, total - self.low, self.high - total)
        idle = ~(np.abs(dual) * self._size <= PRICE) & ~(spare <= AT_LIMIT_MW * self._size)
        idle &= priced_here & ~self.objective
        self._flag(log, "constraint_price", idle, "has a shadow price, but does not bind")
        unpaid = self.objective & ~np.isclose(
            dual / self.worth, -1.0 * (prefix == self.paid), 0, 1e-6
        )
        self._flag(log, "constraint_price", unpaid, "does not count in full")
        own = self.quantity == "continuous"
        names, variable = np.unique(self.variable[own], return_inverse=True)
        gain = totals((dual[self.row] * self.coefficient)[own], variable, len(names))
        for name in names[~(np.abs(gain) <= PRICE)]:
            log.add("constraint_price", f"the shadow prices do not cancel in the variable {name}")

    @property
    def _size(self) -> Floats:
        return np.maximum(totals(np.abs(self.coefficient), self.row, len(self)), 1)

    def _flag(self, log: Log, check: str, wrong: Flags, message: str) -> None:
        for row in np.flatnonzero(wrong):
            log.add(check, f"{self._names[row]} {message}", int(self._rows["period"].iloc[row]))

    def _summed(self, quantity: str, values: Floats) -> Floats:
        case, own = self._case, self.quantity == quantity
        sums = np.zeros((case.flow if quantity == "p_from_mw" else case.p).shape)
        np.add.at(sums, (self.period[own], self.place[own]), values[own])
        return sums
