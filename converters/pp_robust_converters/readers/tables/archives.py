"""The wrappings in which operators publish a table: a ZIP file, and AEMO's report format."""

import dataclasses
import io
import zipfile

from pp_robust_converters.errors import InputError, listing, suggest
from pp_robust_converters.readers.tables.sheet import Row, Sheet
from pp_robust_converters.store.frames import label_text


def unzipped(
    content: bytes, name: str, sheet: str | int | None, most_mb: float
) -> tuple[str, bytes] | None:
    """The name and content of the CSV file in an archive, or None if it holds none."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            files = [
                own
                for own in archive.namelist()
                if own.lower().endswith(".csv") and not own.startswith("__MACOSX")
            ]
            if not files or "xl/workbook.xml" in archive.namelist():
                return None
            file = files[0] if len(files) == 1 else _choose(files, sheet, name, "files")
            with archive.open(file) as stream:
                inner = stream.read(int(most_mb * 1e6) + 1)
    except InputError:
        raise
    except Exception as error:  # zipfile has many ways to fail on a damaged file
        raise InputError(f"{name} is damaged. Download or save it again.") from error
    if len(inner) > most_mb * 1e6:
        raise InputError(f"{file} in {name} unpacks beyond the limit of {most_mb:,.0f} MB.")
    return f"{name}, {file}", inner


def is_report(table: Sheet) -> bool:
    """AEMO's rows begin with C for a comment, I for a table's header and D for its data."""
    kinds = [row[0] for row in table.rows]
    return {"I", "D"} <= set(kinds) <= {"C", "I", "D"} and kinds[0] != "D"


def report_table(report: Sheet, sheet: str | int | None) -> Sheet:
    """One of the report's tables. The four cells that name it in each row are left empty."""
    tables: dict[str, list[Row]] = {}
    for row in report.rows:
        if row[0] != "C":
            rows = tables.setdefault(label_text(row[2]) or label_text(row[1]), [])
            own = dataclasses.replace(row, cells=["", "", "", "", *row.cells[4:]])
            if not rows or own.cells != rows[0].cells:  # joined reports repeat the header
                rows.append(own)
    names = list(tables)
    name = names[0] if len(names) == 1 else _choose(names, sheet, report.name, "tables")
    return dataclasses.replace(report, rows=tables[name])


def _choose(names: list[str], sheet: str | int | None, place: str, what: str) -> str:
    if sheet is None:
        raise InputError(f"{place} has the {what} {listing(names, 20)}. Choose one with sheet=.")
    for at, name in enumerate(names):
        if sheet == at or str(sheet).casefold() == name.casefold():
            return name
    raise InputError(f"{place} has no {sheet!r}. {suggest(sheet, names)}")
