"""Which cells hold each element's values: a column of its own, or its rows of a long table."""

import difflib
import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from pp_robust_converters.arrays import Ints
from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.readers.tables.body import Body
from pp_robust_converters.readers.tables.names import Names
from pp_robust_converters.readers.tables.sheet import Cell, slug
from pp_robust_converters.readers.tables.time_headers import joined
from pp_robust_converters.readers.tables.units import split_unit
from pp_robust_converters.store.frames import label_text

_KEY_HEADERS = ("name", "element", "index", "id", "unit", "zone", "area", "load", "gen", "sgen")
_IDENTIFIERS = re.compile(r"(?:.*_)?(?:pt)?id|pos|group|version(?:_.*)?|load_type|index|bus")
_TELLING = {"power": "demand|load|gen|power|output", "price": "price|preis|rrp|lmp|lbmp|cost"}


@dataclass(frozen=True)
class Series:
    """The `positions` of some rows, and for each element the column that has its values there."""

    positions: Ints
    columns: dict[int, int]
    name: str = ""


@dataclass(frozen=True)
class Choice:
    """The user's word on which columns to read. `kind` is what the values are to measure."""

    name_column: str | None
    value_column: str | None
    skip_unknown: bool
    kind: str | None


def find_series(body: Body, names: Names, choice: Choice) -> list[Series]:
    """One Series for a table with a column for each element, or one for each name of a long one."""
    headed = any(names.is_meant(body.header[at]) for at in body.others)
    told = choice.name_column is not None or choice.value_column is not None
    key = _name_column(body, names, choice) if told or not headed else None
    cells = [body.header[at] for at in body.used] + ([] if key is None else body.distinct(key))
    if key is None and choice.value_column is not None:
        raise InputError(
            f"value_column is for a table with a column of the elements' names, and no column of "
            f"{body.sheet.name} has one. Give name_column, or map its names with columns."
        )
    names.check_used(cells, body.sheet.place(body.header))
    return [_wide(body, names, choice)] if key is None else _long(body, names, choice, key)


def value_columns(body: Body) -> list[int]:
    """Those that hold numbers, and not codes."""
    numeric = [at for at in body.others if body.has_values(at)]
    return [at for at in numeric if not _IDENTIFIERS.fullmatch(slug(body.header[at]))] or numeric


def _wide(body: Body, names: Names, choice: Choice) -> Series:
    sheet, header = body.sheet, body.header
    columns: dict[int, int] = {}
    unknown = []
    for at in body.others:
        cell = header[at]
        if not names.is_meant(cell):
            if body.times and not body.has_values(at) and not _is_misspelt(cell, names):
                continue  # an area's name, a status, or a column that was left empty
            if choice.skip_unknown or names.chosen:
                unknown.append(label_text(cell))
                continue
        place = f"{sheet.place(header)}, column {at + 1}: the header"
        element = names.find(cell, place, sheet.encoding_hint(cell) + _long_hint(body))
        if columns.setdefault(element, at) != at:
            sheet.refuse(header, at, f"is the element of column {columns[element] + 1}. Keep one.")
    if not columns:
        raise InputError(
            f"{sheet.place(header)} names no element. Add a column for each, or give delimiter."
            + _long_hint(body)
        )
    _note_unknown(body, choice, "columns", unknown)
    return Series(np.arange(len(body.rows)), columns)


def _long(body: Body, names: Names, choice: Choice, key: int) -> list[Series]:
    sheet, value = body.sheet, _value_column(body, choice, key)
    positions: dict[Cell, list[int]] = defaultdict(list)
    for position, row in enumerate(body.rows):
        positions[row[key]].append(position)
    found: dict[int, Series] = {}
    unknown = []
    for name, own in positions.items():
        first = body.rows[own[0]]
        if name == "":
            sheet.refuse(first, key, "names no element. Fill it, or drop the row.")
        if not names.is_meant(name):
            unknown += [] if names.skips(name) else [label_text(name)]
            continue
        element = names.find(name, f"{sheet.place(first)}, column {key + 1}:")
        # Another spelling continues the series. If it repeats its times, that is refused later.
        earlier = found[element].positions.tolist() if element in found else []
        found[element] = Series(np.array(sorted(earlier + own)), {element: value}, label_text(name))
    if not found:
        name = next(iter(positions))
        place = f"{sheet.place(body.rows[0])}, column {key + 1}:"
        names.find(name, place, sheet.encoding_hint(name))
    _note_unknown(body, choice, "names", unknown)
    return list(found.values())


def _name_column(body: Body, names: Names, choice: Choice) -> int | None:
    if choice.name_column is not None:
        return body.column(choice.name_column, "name_column")
    found = {}
    for at in body.others:
        # Any column of small numbers holds some element's index.
        if body.has_values(at) and slug(body.header[at]) not in _KEY_HEADERS:
            if not all(map(names.renames, body.distinct(at)[:1])):
                continue
        elif body.has_values(at) and (len(body.others) < 2 or not body.repeats_times()):
            continue
        meant = {cell: names.label(cell) for cell in body.distinct(at) if names.is_meant(cell)}
        if meant:
            found[at] = meant
    most = max(map(len, found.values()), default=0)
    best = [at for at, meant in found.items() if len(meant) == most]
    for other in best[1:]:
        for row in body.rows:
            one, two = (found[at].get(row[at]) for at in (best[0], other))
            if one != two and names.finder.matches(one) != names.finder.matches(two):
                raise InputError(
                    f"In {body.sheet.name}, both '{label_text(body.header[best[0]])}' and "
                    f"'{label_text(body.header[other])}' name elements, and they differ in line "
                    f"{row.line}. Give name_column."
                )
    return next(iter(best), None)


def _value_column(body: Body, choice: Choice, key: int) -> int:
    if choice.value_column is not None:
        return body.column(choice.value_column, "value_column")
    columns = [at for at in value_columns(body) if at != key]
    units = {at: split_unit(body.header[at])[0] for at in columns}
    by_unit = [at for at, unit in units.items() if unit and unit.kind == choice.kind]
    words = _TELLING.get(choice.kind or "")
    by_word = [
        at
        for at in columns
        if words and re.search(words, joined(body.header[at])) and units[at] is None
    ]
    for candidates in (columns, by_unit + by_word):
        if len(candidates) == 1:
            return candidates[0]
    shown = listing((f"'{label_text(body.header[at])}'" for at in columns), 12)
    raise InputError(
        f"{body.sheet.place(body.header)} has {len(columns)} columns of numbers"
        f"{': ' if columns else ''}{shown}. Name the one to read with value_column."
    )


def _is_misspelt(cell: Cell, names: Names) -> bool:
    return bool(difflib.get_close_matches(label_text(cell), names.finder.names, cutoff=0.8))


def _long_hint(body: Body) -> str:
    for at in body.others:
        if body.times and not body.has_values(at) and (cells := body.distinct(at))[0] != "":
            return (
                f" If the rows are for {listing(map(label_text, cells), 3)} and the like, map "
                f"those: columns={{{label_text(cells[0])!r}: 0}}."
            )
    return ""


def _note_unknown(body: Body, choice: Choice, what: str, unknown: list[str]) -> None:
    if unknown and not choice.skip_unknown:
        body.notes.append(
            f"These {what} of {body.sheet.name} are no element, and are not read: "
            f"{listing(unknown, 12)}. Map them with columns, or give skip_unknown=True."
            + body.sheet.encoding_hint("".join(unknown))
        )
