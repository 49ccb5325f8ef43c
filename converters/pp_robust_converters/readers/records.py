"""The objects of a JSON file, with getters that refuse a bad value by its place."""

import gzip
import io
import json
import os
import zlib
from collections import Counter
from typing import Any, NoReturn, Self

import numpy as np

from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.readers.files import decode, read_bytes

MOST_FILE_MB = 100
_GZIP = b"\x1f\x8b"
_LARGEST = 1e300


class Record:
    """One JSON object. It remembers which keys were read, so that none is passed over unseen."""

    def __init__(self, values: Any, source: str, tool: str, place: str = "") -> None:
        self._source, self._tool, self._place = source, tool, place
        if not isinstance(values, dict):
            raise InputError(
                f"{source}: {place.rstrip('.') or 'the content'} is {_shown(values)}. Give a JSON "
                f"object, as in {tool}."
            )
        self._values: dict[str, Any] = values
        self._read = {"name"}
        self._parts: list[Record] = []

    def number(self, key: str, least: float = -np.inf) -> float:
        return self._number(self._get(key), key, least)

    def whole(self, key: str, least: int = 0) -> int:
        value = self.number(key, least)
        if value % 1:
            self.refuse(key, "Give a whole number.")
        return int(value)

    def flag(self, key: str) -> bool:
        if self._get(key) not in (0, 1):
            self.refuse(key, "Give 0 or 1.")
        return bool(self._get(key))

    def series(self, key: str, periods: int, least: float = -np.inf) -> Floats:
        values = self._get(key)
        if not isinstance(values, list) or len(values) != periods:
            self.refuse(key, f"Give a list of {periods} numbers, one for each of time_periods.")
        return np.array([self._number(v, f"{key}[{at}]", least) for at, v in enumerate(values)])

    def listed(self, key: str) -> list["Record"]:
        values = self._get(key)
        if not isinstance(values, list) or not values:
            self.refuse(key, "Give a list of at least one object.")
        return [self._part(value, f"{key}[{at}]") for at, value in enumerate(values)]

    def named(self, key: str) -> dict[str, "Record"]:
        values = self._get(key)
        if not isinstance(values, dict):
            self.refuse(key, "Give an object with each unit under its name, or {} for none.")
        return {name: self._part(value, f"{key}[{name!r}]") for name, value in values.items()}

    def unread(self) -> set[str]:
        """The keys, here and below, that no getter has asked for."""
        return (self._values.keys() - self._read).union(*(part.unread() for part in self._parts))

    def refuse(self, key: str, advice: str) -> NoReturn:
        self._refuse(key, _shown(self._values[key]), advice)

    def _refuse(self, key: str, state: str, advice: str) -> NoReturn:
        raise InputError(f"{self._source}: {self._place}{key} is {state}. {advice}")

    def _get(self, key: str) -> Any:
        if key not in self._values:
            self._refuse(key, "missing", f"{self._tool} requires it.")
        self._read.add(key)
        return self._values[key]

    def _number(self, value: Any, key: str, least: float) -> float:
        if type(value) not in (int, float) or not abs(value) < _LARGEST:
            self._refuse(key, _shown(value), "Give a finite number.")
        if value < least:
            self._refuse(key, _shown(value), f"Give {least:.12g} or more.")
        return float(value)

    def _part(self, values: Any, key: str) -> Self:
        part = type(self)(values, self._source, self._tool, f"{self._place}{key}.")
        self._parts.append(part)
        return part


def read_json(path: str | os.PathLike[str]) -> Any:
    """The content of a file, which may be gzipped."""
    content, source = read_bytes(path, MOST_FILE_MB), os.fspath(path)
    text = decode(_unpacked(content, source) if content[:2] == _GZIP else content, source)[0]

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        # Left to itself, json keeps only the last of two units with the same name.
        if len(values := dict(pairs)) < len(pairs):
            twice = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
            raise InputError(f"{source} has the key {listing(twice)} twice. Rename or drop one.")
        return values

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid JSON ({error}). Correct the file.") from None


def _unpacked(content: bytes, source: str) -> bytes:
    most = int(MOST_FILE_MB * 1e6)
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            unpacked = file.read(most + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{source} is a damaged gzip file ({error}). Fetch it again.") from None
    if len(unpacked) > most:
        raise InputError(f"{source} unpacks to more than the limit of {MOST_FILE_MB:,.0f} MB.")
    return unpacked


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"a list of {len(value)}"
    return "an object" if isinstance(value, dict) else json.dumps(value)[:40]
