"""The audit's report, and the log in which checks write what they find."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pp_robust_converters.arrays import Flags, Ints, Objects
from pp_robust_converters.per_unit import MONEY, NONE, POWER, PRICE, Base, Dimension

_COLUMNS = {
    "check": object,
    "period": "Int64",
    "et": object,
    "element": "Int64",
    "amount": float,
    "message": object,
}
# What a figure of each check is, unless its message says MW.
_FIGURES = {
    POWER: "unit_limit fixed_power shed reserve storage_energy flow branch_limit branch_reserve "
    "award requirement bid emissions outage_flow uncovered interval worst_flow worst_limit loss "
    "violation",
    PRICE: ".*_price price_.* lmp_.* u(l?)mp.* equilibrium worst_point",
    MONEY: "relaxed_price books settlement cost.* ftr_funding theorem_2 uplift bounds upper_bound "
    "split lost_opportunity",
}


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What `verify` found.

    `findings` has a row for each fault. `checked` says, for each part of the audit, how it was
    done or why it was not.
    """

    findings: pd.DataFrame
    checked: dict[str, str]

    @property
    def ok(self) -> bool:
        return self.findings.empty

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        count = len(self.findings)
        lines = ["Audit passed" if self.ok else f"Audit FAILED with {count} finding(s)"]
        for check, rows in self.findings.groupby("check", sort=False):
            more = f" (and {len(rows) - 1} more)" if len(rows) > 1 else ""
            lines.append(f"  ! {check}: {_sentence(rows.iloc[0])}{more}")
        lines += [f"  {part}: {how}" for part, how in self.checked.items()]
        return "\n".join(lines)


def _sentence(finding: pd.Series) -> str:
    place = [] if pd.isna(finding["period"]) else [f"period {finding['period']}"]
    if pd.notna(finding["element"]):
        place.append(f"{finding['et']} {finding['element']}")
    return ", ".join([*place, finding["message"]])


@dataclass(frozen=True)
class Labels:
    """The table and index of each column of an array."""

    et: Objects
    element: Ints

    @classmethod
    def of(cls, et: str, index: ArrayLike) -> "Labels":
        element = np.asarray(index, np.int64)
        return cls(np.full(len(element), et, object), element)

    @classmethod
    def joined(cls, parts: "list[Labels]") -> "Labels":
        return cls(
            np.concatenate([part.et for part in parts]),
            np.concatenate([part.element for part in parts]),
        )

    def __getitem__(self, chosen: Flags | Ints) -> "Labels":
        return Labels(self.et[chosen], self.element[chosen])

    def __len__(self) -> int:
        return len(self.et)

    @property
    def keys(self) -> dict[str, np.ndarray]:
        return {"et": self.et, "element": self.element}

    def among(self, *tables: str) -> Flags:
        return np.isin(self.et, tables)


def _dimension(check: str, message: str, figure: int) -> Dimension:
    if re.search(rf"\{{{figure}:[^}}]*\}} MW|(_mwh?|MW)\b.* is \{{1:.10g\}} but", message):
        return POWER
    if "budget" in message or message.startswith(("binding", "funded")):
        return NONE
    if "per hour" in message:
        return MONEY
    for dimension in (MONEY, PRICE, POWER):
        if re.fullmatch(_FIGURES[dimension].replace(" ", "|"), check):
            return dimension
    return NONE


class Log:
    """Collects findings. A NaN fails every comparison unless a NaN is expected.

    Arrays are periods by `labels`; without labels they hold one number for each period, or one
    for the whole run. They are in per unit of `base`, and the findings in MW and money.
    """

    def __init__(self, base: Base) -> None:
        self._base = base
        self._rows: list[tuple[object, ...]] = []
        self._periods: Ints | None = None

    def in_periods(self, periods: Ints) -> "Log":
        """The same log, for arrays whose rows belong to these periods."""
        view = Log(self._base)
        view._rows, view._periods = self._rows, periods
        return view

    def __len__(self) -> int:
        return len(self._rows)

    def add(
        self,
        check: str,
        message: str,
        period: int | None = None,
        et: str | None = None,
        element: int | None = None,
        amount: float = np.nan,
    ) -> None:
        """`{}` in the message shows the amount."""
        if not np.isnan(amount):
            message = message.replace("{}", "{0:.6g}")
            amount = self._base.times(amount, _dimension(check, message, 0))
            message = message.replace("{0:.6g}", f"{amount:.6g}")
        self._append(check, message, period, et, element, amount)

    def _append(
        self,
        check: str,
        message: str,
        period: int | None,
        et: str | None,
        element: int | None,
        amount: float,
    ) -> None:
        if period is not None and self._periods is not None:
            period = int(self._periods[period])
        self._rows.append((check, period, et, element, amount, message))

    def flag(
        self,
        check: str,
        wrong: ArrayLike,
        labels: Labels | None,
        message: str,
        *numbers: ArrayLike,
    ) -> None:
        """A finding wherever `wrong`. `numbers` fill the message, and the first is the amount."""
        wrong, *filling = np.broadcast_arrays(wrong, *numbers)
        for place in map(tuple, np.argwhere(wrong)):
            values = [
                self._base.times(float(array[place]), _dimension(check, message, at))
                for at, array in enumerate(filling)
            ]
            et, element = (
                (None, None) if labels is None else (labels.et[place[1]], labels.element[place[1]])
            )
            amount = values[0] if values else np.nan
            period = place[0] if place else None
            self._append(check, message.format(*values), period, et, element, amount)

    def exceeds(
        self,
        check: str,
        excess: ArrayLike,
        tolerance: ArrayLike,
        labels: Labels | None,
        message: str,
        where: ArrayLike = True,
    ) -> None:
        """A finding wherever `excess` is not within the tolerance; `{}` in the message shows it."""
        wrong = ~np.less_equal(excess, tolerance) & np.asarray(where)
        self.flag(check, wrong, labels, message.replace("{}", "{0:.6g}"), excess)

    def differs(
        self,
        check: str,
        name: str,
        reported: ArrayLike,
        expected: ArrayLike,
        tolerance: ArrayLike,
        labels: Labels | None,
        where: ArrayLike = True,
    ) -> None:
        error = np.subtract(reported, expected)
        agree = (np.abs(error) <= tolerance) | (np.isnan(reported) & np.isnan(expected))
        message = name + " is {1:.10g} but should be {2:.10g}"
        self.flag(check, ~agree & np.asarray(where), labels, message, error, reported, expected)

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows, columns=list(_COLUMNS), dtype=object).astype(_COLUMNS)
