"""The series of SimBench's `net.profiles`."""

from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.errors import InputError, listing
from pp_robust_converters.readers.existing.controllers import frame_steps
from pp_robust_converters.readers.existing.series import Found, Series, cannot_vary
from pp_robust_converters.store.applied import restored
from pp_robust_converters.store.clock import in_zone, uneven_at
from pp_robust_converters.store.edits import numbers_of
from pp_robust_converters.store.frames import frame_elements, timestamps

_PLANTS = ("powerplants", "renewables")
# Table, column, the ending of its profiles' names, and the frames that may hold them.
_RELATIVE = (
    ("load", "p_mw", "_pload", ("load",)),
    ("load", "q_mvar", "_qload", ("load",)),
    ("sgen", "p_mw", "", _PLANTS),
    ("gen", "p_mw", "", _PLANTS),
    ("storage", "p_mw", "", ("storage",)),
)
_TIME_FORMAT = "%d.%m.%Y %H:%M"
_GERMANY = "Europe/Berlin"


def find_simbench(net: pandapowerNet, timezone: str | None) -> Found:
    found = Found()
    frames = net.get("profiles", {})
    if not isinstance(frames, dict):
        found.left_out.append(("net.profiles", "it is not a dict of DataFrames"))
        return found
    relative = {key: frames[key] for key in ("load", "storage", *_PLANTS) if key in frames}
    steps = {
        key: _steps(frame, timezone, _source(key)) for key, frame in relative.items() if len(frame)
    }
    if relative:
        for et, column, ending, keys in _RELATIVE:
            table = restored(net[et])
            names = table.get("profile", pd.Series(dtype=object)).dropna().astype(str)
            names = names[names != ""] + ending
            holders = _holders(names, et, {key: relative[key] for key in keys if key in steps})
            for key, own in names.groupby(holders):
                base = _base(table.loc[own.index], et, column)
                elements, labels = own.index.tolist(), own.tolist()
                found.series.append(
                    Series(
                        _source(key), et, column, elements, frames[key], steps[key], labels, base
                    )
                )
    for key in frames:
        if key not in relative:
            _add_absolute(found, net, key, timezone)
    return found


def _source(key: object) -> str:
    return f"net.profiles[{key!r}]"


def _steps(frame: pd.DataFrame, timezone: str | None, source: str) -> pd.Index:
    """SimBench's stamps are German clock readings: an hour is skipped, and one is repeated."""
    if not isinstance(frame, pd.DataFrame) or "time" not in frame:
        return frame_steps(frame, timezone, source)
    times = pd.Index(frame["time"])
    stamps = (
        pd.to_datetime(times, format=_TIME_FORMAT, errors="coerce")
        if times.dtype.kind == "O"
        else times
    )
    stamps = timestamps(times if stamps.hasnans else stamps, source)
    if stamps is None:
        return frame.index
    if timezone is None and stamps[0].tzinfo is None and uneven_at(stamps) is not None:
        timezone = _GERMANY
    return in_zone(stamps, timezone, source)


def _holders(names: pd.Series, et: str, frames: dict[str, pd.DataFrame]) -> pd.Series:
    """For each element, the key of the frame that holds its profile."""
    holders = {name: [key for key in frames if name in frames[key]] for name in set(names)}
    for element, name in names.items():
        if len(holders[name]) != 1:
            where = "both " + " and ".join(holders[name]) if holders[name] else "no frame"
            raise InputError(
                f"net.{et}.profile of {et} {element} needs the column '{name}', which is in "
                f"{where} of net.profiles. Put it in one, or empty the cell."
            )
    return names.map(lambda name: holders[name][0])


def _base(table: pd.DataFrame, et: str, column: str) -> np.ndarray:
    base = numbers_of(table, column)
    if not np.isfinite(base).all():
        raise InputError(
            f"net.{et}.{column} of {et} {listing(base.index[~np.isfinite(base)])} is not a "
            "number. Give the value that its relative profile multiplies."
        )
    return base.to_numpy()


def _add_absolute(found: Found, net: pandapowerNet, key: Any, timezone: str | None) -> None:
    """SimBench also keeps absolute values, under ("load", "p_mw") or "load.p_mw"."""
    source, frame = _source(key), net.profiles[key]
    parts = key if isinstance(key, tuple) else str(key).split(".")
    reason = cannot_vary(*parts) if len(parts) == 2 else "its key names no table and column"
    if reason:
        found.left_out.append((source, reason))
    elif np.size(frame):
        steps = _steps(frame, timezone, source)
        frame = frame.drop(columns="time", errors="ignore")
        et, column = parts
        elements, labels = frame_elements(frame, net[et], et), list(frame.columns)
        ones = np.ones(len(labels))
        found.series.append(Series(source, et, column, elements, frame, steps, labels, ones))
