"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter

from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.tables.sheet import Cell, Sheet, filled_rows, trimmed

# In a tie the comma loses, because it also occurs inside numbers and names.
_DELIMITERS = "\t;|,"
_SAMPLE_LINES = 200


def read_delimited(text: str, name: str, delimiter: str | None) -> Sheet:
    if delimiter is not None and (
        not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'
    ):
        raise InputError(f"delimiter is {delimiter!r}. Give one character, such as ';'.")
    # Excel's way to declare the delimiter.
    if declared := re.match(r'"?sep=([^"\n])"?(?=\n)', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    delimiter = delimiter or likeliest_delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter or ",", skipinitialspace=True)
    lines: list[tuple[int, list[Cell]]] = []
    line, unpaired = 1, text.count('"') % 2
    try:
        for cells in reader:
            lines.append((line, [trimmed(cell) for cell in cells]))
            last, line = line, reader.line_num + 1
            # An open quote would swallow the rows after it.
            if line - last > 1 and unpaired:
                raise InputError(f"{name}, line {last}: a quote is never closed. Close or drop it.")
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}. Check the quotes there.") from None
    return Sheet(name, filled_rows(lines), delimiter)


def likeliest_delimiter(text: str) -> str:
    """The one that splits the most lines alike. csv.Sniffer is misled by decimal commas."""
    unquoted = re.sub(r'"[^"]*"', "x", text[:1_000_000])
    lines = [line for line in unquoted.split("\n") if line.strip()][:_SAMPLE_LINES]
    alike = {}
    for delimiter in _DELIMITERS:
        counts = Counter(line.count(delimiter) for line in lines)
        alike[delimiter] = max((n for count, n in counts.items() if count), default=0)
    best = max(alike, key=lambda delimiter: alike[delimiter])
    return best if alike[best] else ""
