"""A table of values over time: its header, its rows and what each column is for."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass

from pp_robust_converters.errors import InputError, listing, suggest
from pp_robust_converters.readers.tables.dates import tells_time
from pp_robust_converters.readers.tables.layout import find_header, numbering_column
from pp_robust_converters.readers.tables.names import Names
from pp_robust_converters.readers.tables.numerals import is_number
from pp_robust_converters.readers.tables.sheet import Cell, Row, slug, used_columns
from pp_robust_converters.readers.tables.source import read_sheet
from pp_robust_converters.readers.tables.time_columns import find_time_columns
from pp_robust_converters.readers.tables.units import is_unit_row
from pp_robust_converters.store.frames import label_text

Where = Mapping[str, object] | None

# A number with a unit, a formula and an error are faults in a column of values, not labels.
_VALUE_LIKE = re.compile(r"[-+(]?[\d.,]+ ?[kMG]?Wh?\)?|=.*|#[A-Z/0_]+[!?]?")


@dataclass(frozen=True)
class FileOptions:
    sheet: str | int | None
    header_line: int | None
    delimiter: str | None
    encoding: str | None
    time_column: bool | None
    where: Where


class Body:
    """`times` or `numbering` place the rows in time. `others` are the columns that remain.

    `notes` collects what had to be assumed or left out.
    """

    def __init__(self, path: str | os.PathLike[str], names: Names, options: FileOptions) -> None:
        self.notes: list[str] = []
        self.sheet = sheet = read_sheet(path, options.sheet, options.delimiter, options.encoding)
        if options.header_line is None:
            self.header = find_header(sheet, names.finder)
        else:
            self.header = sheet.row_at(options.header_line)
        self.rows = sheet.below(self.header)
        self.unit_row: Row | None = None
        timed = len(self.rows) > 1 and any(map(tells_time, self.rows[1].cells))
        if len(self.rows) > 1 and is_unit_row(self.rows[0], timed):
            self.unit_row, *self.rows = self.rows
        self.used = used_columns(self.header, self.rows)
        self._distinct: dict[int, list[Cell]] = {}
        self._keep(options.where)
        columns = [at for at in self.used if not names.skips(self.header[at])]
        self._find_time(columns, names, options.time_column)
        taken = self.times.columns if self.times else [self.numbering]
        self.others = [at for at in columns if at not in taken]

    def column(self, header: object, option: str) -> int:
        """The column whose header an option gives."""
        found = [at for at in self.used if slug(self.header[at]) == slug(header)]
        if len(found) != 1:
            hint = suggest(header, (label_text(self.header[at]) for at in self.used))
            raise InputError(
                f"{option} names {header!r}, which is the header of {len(found)} columns in "
                f"{self.sheet.place(self.header)}. {hint}"
            )
        return found[0]

    def distinct(self, at: int) -> list[Cell]:
        if at not in self._distinct:
            self._distinct[at] = list(dict.fromkeys(row[at] for row in self.rows))
        return self._distinct[at]

    def has_values(self, at: int) -> bool:
        return any(
            is_number(cell) or _VALUE_LIKE.fullmatch(str(cell)) for cell in self.distinct(at)
        )

    def time_of(self, row: Row) -> tuple[Cell, ...]:
        """The cells that place a row in time."""
        if self.times is None:
            return () if self.numbering is None else (row[self.numbering],)
        main = self.times.main
        return tuple(row[at] for at in (*main.date, main.at, *main.counters.values()))

    def repeats_times(self) -> bool:
        """Whether most times have several rows, as they do in a long table."""
        times = set(map(self.time_of, self.rows))
        return times != {()} and len(self.rows) >= 1.5 * len(times)

    def _keep(self, where: Where) -> None:
        if not isinstance(where, Mapping | None):
            raise InputError("where must be a dict, such as {'MARKET_RUN_ID': 'DAM'}.")
        for header, wanted in (where or {}).items():
            at, text = self.column(header, "where"), label_text(wanted).casefold()
            rows = [row for row in self.rows if label_text(row[at]).casefold() == text]
            if not rows:
                held = listing(dict.fromkeys(label_text(row[at]) for row in self.rows), 12)
                raise InputError(
                    f"where asks for {wanted!r} under {header!r}, but {self.sheet.name} has only "
                    f"{held} there."
                )
            self.rows = rows

    def _find_time(self, columns: list[int], names: Names, given: bool | None) -> None:
        sheet, header, rows = self.sheet, self.header, self.rows
        free = [at for at in columns if not names.is_meant(header[at])]
        if given is None:
            for at in free[:1]:
                if tells_time(header[at]):
                    problem = "is a time, not a header. Add a line that names the elements."
                    sheet.refuse(header, at, problem)
        if given:
            free = sorted({*columns[:1], *free})
        self.times, self.numbering = None, None
        if given is not False:
            self.times = find_time_columns(sheet, header, rows, free, self.notes)
        if self.times is None:
            self.numbering = numbering_column(sheet, header, rows, columns, names, given)
