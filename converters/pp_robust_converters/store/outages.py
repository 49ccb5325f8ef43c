"""`create_outage`."""

import datetime
import math
import numbers

import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.store.arguments import is_whole
from pp_robust_converters.store.clock import iso_timestamp
from pp_robust_converters.store.edits import all_or_nothing
from pp_robust_converters.store.keys import append_rows, keys_for
from pp_robust_converters.store.outage_table import TABLE
from pp_robust_converters.store.schema import OUTAGE_TABLES
from pp_robust_converters.store.settings import check_net

Moment = int | str | datetime.date | None


def create_outage(
    net: pandapowerNet, et: str, element: int | str, start: Moment = None, end: Moment = None
) -> int:
    """Take one element out of service from `start` until `end`.

    Several outages of one element add up, also with its profile of `in_service`. The net's
    profiles set the horizon, and may be set before or after this call.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    et : str
        The table: "gen", "sgen", "ext_grid", "load", "storage", "dcline", "line", "trafo",
        "trafo3w" or "impedance".
    element : int or str
        Its index or name.
    start : int or timestamp, optional
        The first period out, counted from 0, or a time. The default is the horizon's start.
    end : int or timestamp, optional
        The first period back in service, or a time. The default is never. A period is out if any
        part of it lies between the two times. Text must be ISO 8601.

    Returns
    -------
    int
        The new row's index in `net.market_outage`.

    Raises
    ------
    InputError
        If the element is unknown, or `end` does not lie after `start`.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> pp_robust.create_outage(net, "gen", 2, start=2, end=5)
    0
    """
    check_net(net)
    if not isinstance(et, str) or et not in OUTAGE_TABLES:
        raise InputError(f"The table '{et}' takes no outages. {suggest(et, OUTAGE_TABLES)}")
    span = span_cells(start, end)
    with all_or_nothing(net):
        row: dict[str, object] = {"outage": keys_for(net, et, [element], "The outage's element")[0]}
        return append_rows(net, TABLE, [row | span | {"in_service": True}])[0]


def span_cells(start: Moment, end: Moment) -> dict[str, object]:
    """A checked stretch of periods or of time, as the cells of a row."""
    first, last = _moment("start", start), _moment("end", end)
    _check_order(0 if first is None and isinstance(last, int) else first, last)
    cells: dict[str, object] = {}
    for column, own in (("start", first), ("end", last)):
        cells[column] = float(own) if isinstance(own, int) else math.nan
    for column, own in (("start_time", first), ("end_time", last)):
        cells[column] = own.isoformat() if isinstance(own, pd.Timestamp) else None
    return cells


def _moment(name: str, value: object) -> int | pd.Timestamp | None:
    if value is None:
        return None
    if not isinstance(value, numbers.Real):
        return iso_timestamp(value, name)
    whole = is_whole(value) or (isinstance(value, float) and value.is_integer())
    if not whole or float(value) < 0:
        raise InputError(f"{name} is {value!r}. Give a period, counted from 0, or a timestamp.")
    return int(float(value))


def _check_order(first: int | pd.Timestamp | None, last: int | pd.Timestamp | None) -> None:
    if first is None or last is None:
        return
    try:
        ordered = first < last
    except TypeError:
        raise InputError(
            f"start is {first}, and end is {last}. Give both as periods, or both as timestamps, "
            "with a time zone for both or for neither."
        ) from None
    if not ordered:
        raise InputError(
            f"start is {first}, and end is {last}. end is the first period that is left out, so "
            "give one after start."
        )
