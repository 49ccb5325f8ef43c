"""Opening a table, whichever kind of file holds it."""

import dataclasses
import os
from pathlib import Path

from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.files import decode, read_bytes
from pp_robust_converters.readers.tables.archives import is_report, report_table, unzipped
from pp_robust_converters.readers.tables.delimited import read_delimited
from pp_robust_converters.readers.tables.sheet import Sheet
from pp_robust_converters.readers.tables.workbook import read_workbook

MOST_MB = 20

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_sheet(
    path: str | os.PathLike[str],
    sheet: str | int | None,
    delimiter: str | None,
    encoding: str | None = None,
) -> Sheet:
    """The content decides the format, since files are often given the wrong ending."""
    content = read_bytes(path, MOST_MB)
    name = Path(path).name
    if content.startswith(_OLD_OFFICE):
        raise InputError(f"{name} is an .xls workbook or has a password. Save it as plain .xlsx.")
    packed = unzipped(content, name, sheet, MOST_MB) if content.startswith(_ZIP) else None
    if content.startswith(_ZIP) and packed is None:
        table = read_workbook(content, name, sheet)
    else:
        name, content = packed or (name, content)
        text, code_page = decode(content, name, encoding)
        table = dataclasses.replace(read_delimited(text, name, delimiter), code_page=code_page)
        if is_report(table):
            table = report_table(table, sheet)
        elif sheet is not None and packed is None:
            raise InputError(f"{name} is a text file, which has no sheets. Leave sheet out.")
    if not table.rows:
        raise InputError(f"{table.name} is empty. Give a header and rows of data.")
    return table
