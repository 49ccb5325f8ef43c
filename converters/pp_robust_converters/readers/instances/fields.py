"""The objects of an instance, whose fields may be left out and may vary in time."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NoReturn, Self, TypeVar

import numpy as np

from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError, check_size, listing, suggest
from pp_robust_converters.readers.records import Record

Found = TypeVar("Found")
_MOST_PERIODS = 100_000


@dataclass
class Context:
    """What all objects of one file share. `series` gives a value's list by period, or None if it
    is the same in all."""

    series: Callable[[Any], Any]
    periods: int = 1
    hours: float = 1.0
    notes: dict[str, list[str]] = field(default_factory=dict)

    def set_horizon(self, periods: int, hours: float) -> None:
        check_size(periods, _MOST_PERIODS, "periods", "Give a shorter horizon.")
        self.periods, self.hours = periods, hours

    def note(self, sentence: str, name: str = "") -> None:
        """The names that are given for one sentence take the place of its {}."""
        self.notes.setdefault(sentence, []).append(name)

    def sentences(self) -> list[str]:
        return [
            sentence.replace("{}", listing(dict.fromkeys(names)))
            for sentence, names in self.notes.items()
        ]


class Fields(Record):
    """A null counts as a field that is left out. Without a default, a field must be there."""

    context: Context
    name = ""

    def has(self, key: str) -> bool:
        return self._values.get(key) is not None

    def raw(self, key: str, default: Any = None) -> Any:
        self._read.add(key)
        return self._values[key] if self.has(key) else default

    @property
    def source(self) -> str:
        return self._source

    def require(self, key: str, advice: str) -> NoReturn:
        """Refuse a field that is faulty or missing."""
        if key in self._values:
            self.refuse(key, advice)
        self._refuse(key, "missing", advice)

    @contextmanager
    def as_place(self) -> Iterator[None]:
        """Name this object in any error of a call that is made with its fields."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._source}: {self._place.rstrip('.')}: {error}") from None

    def ignore(self, *keys: str) -> None:
        """The tool knows these, and its market does not use them."""
        self._read.update(keys)

    def ignore_all(self) -> None:
        self.ignore(*self._values)

    def unread(self) -> set[str]:
        """As in a record, but for the keys that hold nothing."""
        own = {key for key in self._values if key not in self._read and self.has(key)}
        return own.union(*(part.unread() for part in self._parts))

    def scalar(
        self, key: str, default: float | None = None, least: float = -np.inf, most: float = np.inf
    ) -> float:
        """One number, which may be written as a series that does not vary."""
        values = self.by_period(key, default, least, most)
        if not np.array_equal(values[1:], values[:-1], equal_nan=True):
            self.refuse(key, "It cannot vary in time. Give one number.")
        return float(values[0])

    def by_period(
        self,
        key: str,
        default: Floats | float | None = None,
        least: float = -np.inf,
        most: float = np.inf,
    ) -> Floats:
        if default is not None and not self.has(key):
            self._read.add(key)
            return np.zeros(self.context.periods) + default
        values = self.numbers(self._get(key), key, default)
        for wrong, advice in ((values < least, f"{least:.12g} or more"), (values > most, "less")):
            if wrong.any():
                span = f"a number from {least:g} to {most:g}" if most < np.inf else advice
                self._refuse(key, f"{values[wrong][0]:.12g}", f"Give {span}.")
        return values

    def numbers(self, value: Any, key: str, default: Floats | float | None = None) -> Floats:
        """A value from the field `key`, by period. A null in it takes the default."""
        cells = self.periods_of(value, key)
        if cells[0] is value and value is not None:
            return np.full(len(cells), self._number(value, key, -np.inf))
        usual = np.zeros(len(cells)) + (np.nan if default is None else default)
        return np.array(
            [
                usual[t] if own is None and default is not None else self._number(own, key, -np.inf)
                for t, own in enumerate(cells)
            ]
        )

    def periods_of(self, value: Any, key: str) -> list[Any]:
        cells, periods = self.context.series(value), self.context.periods
        if cells is None:
            return [value] * periods
        if not isinstance(cells, list) or len(cells) != periods:
            self._refuse(key, "a series of another length", f"Give {periods} values, or one.")
        return cells

    def states(self, key: str) -> Floats:
        """1, 0 or NaN by period, from true, false and null."""
        cells = self.periods_of(self.raw(key), key)
        if not all(own is None or own in (0, 1) for own in cells):
            self.refuse(key, "Give true, false or null, or 1 and 0 for the first two.")
        return np.array([np.nan if own is None else own for own in cells], float)

    def is_set(self, key: str) -> bool:
        return self.raw(key) is not None and self.flag(key)

    def choice(self, key: str, known: Mapping[str, Found], default: str | None = None) -> Found:
        """What a name stands for."""
        return self.lookup(
            key, self._get(key) if default is None else self.raw(key, default), known
        )

    def lookup(self, key: str, name: Any, known: Mapping[str, Found]) -> Found:
        if not isinstance(name, str) or name not in known:
            advice = suggest(name, known) if known else "The file has none."
            self._refuse(key, f"{name!r}, which is unknown"[:80], advice)
        return known[name]

    def names(self, key: str) -> list[Any]:
        """A list of them, or one alone."""
        given = self.raw(key, [])
        return given if isinstance(given, list) else [given]

    def pairs(self, value: Any, key: str) -> Floats:
        """A list of pairs of numbers, from the field `key`."""
        if not isinstance(value, list) or any(
            not isinstance(p, list) or len(p) != 2 for p in value
        ):
            self.refuse(key, "Give a list of pairs of numbers.")
        cells = [self._number(own, key, -np.inf) for pair in value for own in pair]
        return np.array(cells).reshape(-1, 2)

    def section(self, key: str) -> Self:
        return self.within(self._get(key), key)

    def within(self, value: Any, key: str, name: str = "") -> Self:
        part = self._part(value, key)
        part.context, part.name = self.context, name or self.name
        return part

    def elements(self, key: str) -> Iterator[Self]:
        """The objects under their names, if there are any."""
        values = self.raw(key, {})
        if not isinstance(values, dict):
            self.refuse(key, "Give an object with each element under its name.")
        for name, value in values.items():
            yield self.within(value, f"{key}[{name!r}]", name)
