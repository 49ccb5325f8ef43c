"""The unit of each value in a table over time, wherever the table gives it."""

from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.tables.body import Body
from pp_robust_converters.readers.tables.names import Names
from pp_robust_converters.readers.tables.numerals import is_gap
from pp_robust_converters.readers.tables.sheet import Row, slug
from pp_robust_converters.readers.tables.units import (
    Unit,
    column_kind,
    hints_at_unit,
    parse_unit,
    split_unit,
)
from pp_robust_converters.store.frames import label_text

_UNIT_HEADERS = ("unit", "units", "uom", "einheit", "unit_of_measure", "measure_unit")


class Scales:
    """Units come from the option, the header, a row under it, or a column of units."""

    def __init__(self, body: Body, names: Names, column: str, option: str | None) -> None:
        self._body, self._names, self._column = body, names, column
        self._option = None if option is None else parse_unit(f"[{option}]")
        if option is not None and not (self._option and self._option.kind == column_kind(column)):
            raise InputError(
                f"unit is {option!r}, which does not measure {column}. Give one such as 'kW', "
                "'MWh' or 'EUR/MWh'."
            )
        named = [at for at in body.others if slug(body.header[at]) in _UNIT_HEADERS]
        self._at = next((at for at in named if any(map(parse_unit, body.distinct(at)))), None)

    def units(self, rows: list[Row], at: int) -> list[Unit | None]:
        """For each row, the unit to convert from in a column of values."""
        if self._option is not None:
            return [self._option] * len(rows)
        if self._at is None:
            return [self._fitting(self._of_column(at), at)] * len(rows)
        units = {cell: parse_unit(cell) for cell in self._body.distinct(self._at)}
        for row in rows:
            if units[row[self._at]] is None:
                self._body.sheet.refuse(row, self._at, "is no unit that is known. Give unit.")
        used = dict.fromkeys(row[self._at] for row in rows)
        fitting = {cell: self._fitting(units[cell], at) for cell in used}
        return [fitting[row[self._at]] for row in rows]

    def _of_column(self, at: int) -> Unit | None:
        body, header = self._body, self._body.header[at]
        if body.unit_row is not None and not is_gap(body.unit_row[at]):
            unit = parse_unit(body.unit_row[at])
            if unit is None and column_kind(self._column):
                body.sheet.refuse(body.unit_row, at, "is no unit that is known. Give unit.")
            return unit
        unit, text = split_unit(header)[0], label_text(header)
        if self._names.is_element_name(text):
            unit = unit if text.endswith(("]", ")")) else None
        elif unit is None and hints_at_unit(header):
            self._note(f"the header '{text}' is read as a name, not as a unit")
        if unit is None:
            self._note_title()
        return unit

    def _fitting(self, unit: Unit | None, at: int) -> Unit | None:
        if unit is None or unit.kind == column_kind(self._column):
            return unit
        header = label_text(self._body.header[at])
        self._note(f"'{header}' is in {unit.text}, which does not measure {self._column}")
        return None

    def _note_title(self) -> None:
        for row in self._body.sheet.rows:
            if row.line >= self._body.header.line:
                return
            for unit in filter(None, (split_unit(cell)[0] for cell in row.cells)):
                if unit.kind == column_kind(self._column) and (unit.size != 1 or unit.per_period):
                    self._note(f"line {row.line} speaks of {unit.text}, but the header does not")

    def _note(self, doubt: str) -> None:
        self._body.notes.append(
            f"In {self._body.sheet.name}, {doubt}. The numbers are taken as they stand; unit says "
            "what they are in."
        )
