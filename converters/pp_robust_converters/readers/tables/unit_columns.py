"""The columns that a file of unit data may have."""

from collections.abc import Mapping

from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.readers.tables.numerals import is_gap
from pp_robust_converters.readers.tables.sheet import (
    MOST_TITLE_ROWS,
    Row,
    Sheet,
    slug,
    used_columns,
)
from pp_robust_converters.readers.tables.time_headers import joined
from pp_robust_converters.readers.tables.units import Unit, column_kind, parse_unit, split_unit
from pp_robust_converters.store.frames import label_text
from pp_robust_converters.store.schema import (
    ERROR_RAMP,
    STORAGE_COLUMNS,
    UNCERTAINTY_COLUMNS,
    UNIT_COLUMNS,
)

COST_COLUMNS = ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")

_ALL = ("in_service", "min_p_mw", "max_p_mw", *COST_COLUMNS)
_REACTIVE = ("min_q_mvar", "max_q_mvar")
_CHOSEN = (*_ALL, *_REACTIVE, "controllable", "p_mw", "scaling")
WRITABLE = {
    "gen": (*_CHOSEN, *UNIT_COLUMNS),
    "sgen": (*_CHOSEN, *UNIT_COLUMNS, *UNCERTAINTY_COLUMNS, ERROR_RAMP),
    "ext_grid": (*_ALL, *_REACTIVE, *UNIT_COLUMNS),
    "load": (*_CHOSEN, *UNCERTAINTY_COLUMNS, ERROR_RAMP),
    "storage": (*_CHOSEN, *STORAGE_COLUMNS, "soc_percent", "min_e_mwh", "max_e_mwh"),
    "dcline": (*_ALL, "controllable", "p_mw", "loss_percent", "loss_mw"),
}
KEYS = ("et", "element", "name", "bus")

_KNOWN = list(dict.fromkeys([*KEYS, *(name for names in WRITABLE.values() for name in names)]))
# Compared without underscores, so that MaxPMw and max p mw are both understood.
_SPELLINGS = {"index": "element", **{name.replace("_", ""): name for name in _KNOWN}}


class Headers:
    """Gives each header its column, after the user's own `renamed` ones."""

    def __init__(self, renamed: Mapping[str, str | None] | None) -> None:
        if not isinstance(renamed, Mapping | None):
            raise InputError("columns must be a dict, such as {'Pmax': 'max_p_mw', 'Note': None}.")
        self._renamed = {slug(header): name for header, name in (renamed or {}).items()}
        for name in self._renamed.values():
            if name is not None and name not in _KNOWN:
                raise InputError(
                    f"columns names {name!r}, which is unknown. {suggest(name, _KNOWN)}"
                )

    def find(self, sheet: Sheet) -> Row:
        """The first of the rows that name the most columns."""
        top = sheet.rows[:MOST_TITLE_ROWS]
        return max(top, key=lambda row: (sum(map(self._knows, row.cells)), len(row.cells) > 1))

    def positions(self, sheet: Sheet, header: Row, rows: list[Row]) -> dict[str, int]:
        found: dict[str, int] = {}
        used = used_columns(header, rows)
        for at in used:
            name = self._column(sheet, header, at, first=at == used[0])
            if name is not None and found.setdefault(name, at) != at:
                sheet.refuse(header, at, f"repeats column {found[name] + 1}. Keep one.")
        if not {"element", "name"} & set(found):
            raise InputError(f"{sheet.place(header)} has no column 'index' or 'name'. Add one.")
        return found

    def _knows(self, cell: object) -> bool:
        return cell != "" and (slug(cell) in self._renamed or _spelling(cell) in _SPELLINGS)

    def _column(self, sheet: Sheet, header: Row, at: int, first: bool) -> str | None:
        cell = header[at]
        if slug(cell) in self._renamed:
            return self._renamed[slug(cell)]
        if (
            cell == ""
            and first
            and not any(_spelling(c) in ("index", "element") for c in header.cells)
        ):
            return "element"  # as DataFrame.to_csv writes the index
        if not self._knows(cell):
            skip = f"To skip it, give columns={{{label_text(cell)!r}: None}}."
            sheet.refuse(header, at, f"is no known column. {suggest(slug(cell), _KNOWN)} {skip}")
        return _SPELLINGS[_spelling(cell)]


def column_units(
    sheet: Sheet, header: Row, unit_row: Row | None, data: dict[str, int], notes: list[str]
) -> dict[str, Unit]:
    """The unit to convert from, for each column whose header, or the row under it, gives one."""
    units = {}
    for column, at in data.items():
        kind = column_kind(column)
        # The name cp1_eur_per_mw ends in MW, but is not in it.
        unit = None if joined(header[at]) in _SPELLINGS else split_unit(header[at])[0]
        if unit_row is not None and not is_gap(unit_row[at]) and kind is not None:
            unit = parse_unit(unit_row[at])
            if unit is None:
                sheet.refuse(unit_row, at, "is no unit that is known. Give one such as kW.")
        if unit is None:
            continue
        if kind == ("energy" if unit.per_period and unit.kind == "power" else unit.kind):
            units[column] = unit
        else:
            notes.append(
                f"In {sheet.name}, '{label_text(header[at])}' is in {unit.text}, which does not "
                f"measure {column}. The numbers are taken as they stand."
            )
    return units


def _spelling(header: object) -> str:
    """A header in another unit, such as 'Max P (kW)', is spelt as the net's column is."""
    text = joined(label_text(header))
    if text not in _SPELLINGS and (unit := split_unit(label_text(header)))[0] is not None:
        stems = [joined(name) for name in unit[1]]
        ends = ("mw", "mvar", "mwh", "mwperh", "eurpermw")
        return next((s + end for s in stems for end in ends if s + end in _SPELLINGS), text)
    return text
