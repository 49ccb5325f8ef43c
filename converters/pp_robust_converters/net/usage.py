"""Which inputs the chosen market used, row by row."""

from collections import defaultdict

import numpy as np

from pp_robust_converters.arrays import Flags, Ints

# In place of a column: the row as a whole, as of a cost or a contingency.
ROW = ""

_Place = tuple[str, str]


class Usage:
    """By table and column: the rows that the market used, those that need no word because the
    user's own choice sets them aside, and advice for others."""

    def __init__(self) -> None:
        self._used: dict[_Place, list[Ints]] = defaultdict(list)
        self._waived: dict[_Place, list[Ints]] = defaultdict(list)
        self._advice: dict[_Place, list[tuple[Ints, str]]] = defaultdict(list)

    def use(self, et: str, column: str, rows: Ints) -> None:
        self._used[et, column].append(rows)

    def skip(self, et: str, column: str, rows: Ints, advice: str | None) -> None:
        """Without advice, the rows are waived."""
        if advice is None:
            self._waived[et, column].append(rows)
        else:
            self._advice[et, column].append((rows, advice))

    def used(self, et: str, column: str, rows: Ints) -> Flags:
        return _among(rows, self._used.get((et, column), []))

    def waived(self, et: str, column: str, rows: Ints) -> Flags:
        return _among(rows, self._waived.get((et, column), []))

    def advice(self, et: str, column: str, rows: Ints) -> list[str | None]:
        """The first that was given for each row."""
        found = np.full(len(rows), None, object)
        for own, text in reversed(self._advice.get((et, column), [])):
            found[np.isin(rows, own)] = text
        return list(found)


def _among(rows: Ints, parts: list[Ints]) -> Flags:
    return np.isin(rows, np.concatenate(parts)) if parts else np.zeros(len(rows), bool)
