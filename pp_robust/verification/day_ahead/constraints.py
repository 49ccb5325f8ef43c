"""A hook's constraints, from the record that the result keeps of them."""

import numpy as np

from pp_robust.verification.facts.case import WAYS, Case
from pp_robust.verification.facts.grid import totals
from pp_robust.verification.facts.stored import numbers, positions
from pp_robust.verification.report import Log
from pp_robust.verification.tolerances import AT_LIMIT_MW, MW, PRICE
from pp_robust_converters.arrays import Flags, Floats

_OWN = ("continuous", "integer")
_OF_ELEMENTS = ("p_mw", "on", "start", "stop", "reserve_up_mw", "reserve_down_mw", "energy_mwh")


class Constraints:
    """`place` is each term's element or branch. A variable of the hook's own has none."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._rows, terms = (case.stored.table(own) for own in ("constraint", "constraint_term"))
        self._names = self._rows.reindex(columns=["name"])["name"].astype(str).to_numpy(object)
        texts = terms.reindex(columns=["name", "quantity", "et"]).astype(str)
        self._row = positions(texts, {"name": self._names})
        self._quantity = texts["quantity"].to_numpy()
        self._variable = texts["et"].to_numpy()
        labels, branches = case.elements.labels, case.grid.branches
        tables = branches.labels.et
        tables = np.where(tables == "trafo3w", tables + "_" + branches.side, tables)
        self._place = np.where(
            self._quantity == "p_from_mw",
            positions(terms, {"et": tables, "element": branches.labels.element}),
            positions(terms, labels.keys),
        )
        period = numbers(terms, "period")
        named = np.isin(self._quantity, (*_OF_ELEMENTS, "p_from_mw")) & (self._place >= 0)
        known = (named | np.isin(self._quantity, _OWN)) & np.isin(period, np.arange(case.periods))
        if not (known & (self._row >= 0)).all():
            raise ValueError("res_market_constraint_term names what the net does not have")
        self._period = period.astype(int)
        self._coefficient, self._value = numbers(terms, "coefficient"), numbers(terms, "value")
        self._dual = numbers(self._rows, "shadow_price")

    def names(self, quantity: str) -> Flags:
        """Periods by elements: where a constraint uses this quantity."""
        return self._summed(quantity, np.ones(len(self._row))) > 0

    def price(self, quantity: str) -> Floats:
        """What the constraints add to the hourly worth of one more unit of this quantity."""
        return self._summed(quantity, self._dual[self._row] * self._coefficient) / self._case.hours

    def check(self, log: Log, p: Floats, priced_here: bool) -> str:
        """`priced_here` says that the shadow prices are those of the reported dispatch."""
        case, value = self._case, self._value.copy()
        results = {"p_mw": p, "energy_mwh": case.energy, "p_from_mw": case.flow}
        results |= {name: getattr(case.timing, name) for name in ("on", "start", "stop")}
        results |= {f"reserve_{way}_mw": case.reserve[way] for way in WAYS}
        for quantity, values in results.items():
            own = self._quantity == quantity
            value[own] = values[self._period[own], self._place[own]]
        terms = log.in_periods(self._period)
        terms.differs("constraint", "a term's value", self._value, value, MW, None)
        count = len(self._names)
        total = totals(self._coefficient * value, self._row, count)
        size = np.maximum(totals(np.abs(self._coefficient), self._row, count), 1)
        low = np.nan_to_num(numbers(self._rows, "lower"), nan=-np.inf)
        high = np.nan_to_num(numbers(self._rows, "upper"), nan=np.inf)
        spare = np.where(self._dual > 0, total - low, high - total)
        idle = ~(np.abs(self._dual) * size <= PRICE) & ~(spare <= AT_LIMIT_MW * size)
        misstated = np.abs(numbers(self._rows, "value") - total)
        for check, wrong, message in (
            ("constraint", ~(np.maximum(low - total, total - high) <= MW * size), "is broken"),
            ("constraint", ~(misstated <= MW * size), "has another value than its terms give"),
            ("constraint_price", idle & priced_here, "has a shadow price, but does not bind"),
        ):
            for row in np.flatnonzero(wrong):
                log.add(check, f"{self._names[row]} {message}", int(self._rows["period"].iloc[row]))
        own = self._quantity == "continuous"
        names, variable = np.unique(self._variable[own], return_inverse=True)
        gain = totals((self._dual[self._row] * self._coefficient)[own], variable, len(names))
        for name in names[~(np.abs(gain) <= PRICE)]:
            log.add("constraint_price", f"the shadow prices do not cancel in the variable {name}")
        return f"{count} of a hook, as recorded, against the results"

    def _summed(self, quantity: str, values: Floats) -> Floats:
        case, own = self._case, self._quantity == quantity
        sums = np.zeros((case.flow if quantity == "p_from_mw" else case.p).shape)
        np.add.at(sums, (self._period[own], self._place[own]), values[own])
        return sums
