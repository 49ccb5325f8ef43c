"""Past forecasts or measurements from a file, for `fit_uncertainty`."""

import os

import pandas as pd

from pp_robust_converters.errors import InputError, warn_of
from pp_robust_converters.readers.tables.body import Body, FileOptions, Where
from pp_robust_converters.readers.tables.names import Columns, Names
from pp_robust_converters.readers.tables.scales import Scales
from pp_robust_converters.readers.tables.series import Choice, find_series, value_columns
from pp_robust_converters.readers.tables.sheet import slug
from pp_robust_converters.readers.tables.time_columns import TimeOptions
from pp_robust_converters.readers.tables.time_headers import joined
from pp_robust_converters.readers.tables.units import split_unit
from pp_robust_converters.readers.tables.values import Values, Wanted
from pp_robust_converters.store.frames import ElementFinder, label_text, loosely
from pp_robust_converters.store.resampling import HOUR, option_seconds


def read_history(
    path: str | os.PathLike[str],
    *,
    columns: Columns = None,
    period_minutes: float | None = None,
    timezone: str | None = None,
    day_first: bool | None = None,
    row_minutes: float | None = None,
    stamps: str | None = None,
    unit: str | None = None,
    name_column: str | None = None,
    value_column: str | None = None,
    where: Where = None,
    sheet: str | int | None = None,
    header_line: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read series of power from a file in any layout that `read_profile` takes. It needs no net.

    Parameters
    ----------
    path
        A CSV file, an .xlsx workbook, or a ZIP file that holds a CSV file. Its rows need dates.
    columns
        Maps the file's headers or names to the names that they are to have; only those are then
        read. One that is mapped to None is skipped.
    period_minutes
        Resample to periods of this length. One that its rows do not fill is a gap.
    timezone, day_first, row_minutes, stamps, unit, name_column, value_column, where
        As for `read_profile`.
    sheet, header_line, delimiter, decimal, encoding
        How the file is written, as for `read_profile`.

    Returns
    -------
    DataFrame
        In MW, with a column for each series and NaN in the gaps. A timestamp is its period's start.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous.

    Examples
    --------
    >>> forecast = pp_robust.read_history("forecast.csv")
    >>> actual = pp_robust.read_history("metered.csv")
    >>> model = pp_robust.fit_uncertainty(forecast["Hill"], actual["Hill"], capacity_mw=80)
    """
    row_seconds = None if row_minutes is None else option_seconds(row_minutes, "row_minutes")
    names = Names(_finder([]), columns)
    body = Body(path, names, FileOptions(sheet, header_line, delimiter, encoding, None, where))
    if body.times is None or not body.times.main.date:
        raise InputError(f"{body.sheet.name} has no dates. Add a column of timestamps.")
    labels: list[int | str] = list(names.chosen)
    if not labels:
        key = _key(body) if name_column is None else body.column(name_column, "name_column")
        name_column = None if key is None else label_text(body.header[key])
        labels = [*_own_names(body, names, key)]
        if hint := body.sheet.encoding_hint(labels):
            body.notes.append(f"The names in {body.sheet.name} may be garbled.{hint}")
    labels = _distinct(labels, body)
    names = Names(_finder(labels), columns)
    series = find_series(body, names, Choice(name_column, value_column, True, "power"))
    values = Values(
        body,
        Scales(body, Names(_finder([]), None), "p_mw", unit),
        decimal,
        TimeOptions(None, day_first, timezone, stamps, row_seconds),
        Wanted("p_mw", None, None, period_minutes, lambda: HOUR, gaps=True),
    )
    frame = values.frame(series)
    warn_of(*body.notes)
    return frame.set_axis([labels[at] for at in frame.columns], axis=1)


def _finder(labels: list[int | str]) -> ElementFinder:
    return ElementFinder(pd.DataFrame({"name": labels}, dtype=object), "series", "name")


def _distinct(labels: list[int | str], body: Body) -> list[int | str]:
    """One of the spellings that differ only in letter case or spaces."""
    first: dict[str, int | str] = {}
    for label in labels:
        first.setdefault(loosely(str(label)), label)
    distinct = list(first.values())
    by_slug: dict[str, int | str] = {}
    for label in distinct:
        if (other := by_slug.setdefault(slug(label), label)) != label:
            body.notes.append(
                f"'{other}' and '{label}' of {body.sheet.name} are read as two series. If they "
                "are one, map both to one name with columns."
            )
    return distinct


def _key(body: Body) -> int | None:
    """A long table's column of names: the one that tells the most rows of one time apart."""
    texts = [at for at in body.others if not body.has_values(at)]
    if not texts or not body.repeats_times():
        return None
    return max(texts, key=lambda at: (len(body.distinct(at)), "name" in joined(body.header[at])))


def _own_names(body: Body, names: Names, key: int | None) -> list[str]:
    if key is not None:
        return [label_text(cell) for cell in body.distinct(key) if not names.skips(cell)]
    headers = [body.header[at] for at in value_columns(body)]
    # The values will be in MW, whatever the header says.
    return [next(iter(split_unit(cell)[1]), label_text(cell)) for cell in headers]
