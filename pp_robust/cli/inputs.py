"""The case, and the files and changes that flags add to it."""

import argparse
from pathlib import Path
from typing import Any

import pandas as pd
from pandapower import pandapowerNet

import pp_robust
from pp_robust.cli.cases import is_rts_gmlc, load_case
from pp_robust.studies.sweeping.points import changed, changes_of
from pp_robust_converters.errors import InputError, warn_of
from pp_robust_converters.net.convert import period_length
from pp_robust_converters.readers.net_json import read_net
from pp_robust_converters.store.copies import Frames, with_profiles
from pp_robust_converters.store.frames import instants
from pp_robust_converters.store.period import zone_note
from pp_robust_converters.store.profiles import read_profiles

_WINDOW = ("start", "periods")
_FORMAT = ("sheet", "header_line", "delimiter", "decimal", "encoding")
_PROFILE = (*_FORMAT, "match", "time_column", "day", "day_first", "timezone")


def read_case(arguments: argparse.Namespace) -> pandapowerNet:
    net = load_case(arguments)
    series = arguments.profile or arguments.import_profiles or is_rts_gmlc(arguments)
    if _given(arguments, _WINDOW) and not series:
        raise InputError("--start and --periods choose rows of --profile or --import-profiles.")
    window = _given(arguments, _WINDOW)
    if arguments.resample is not None:
        if not series:
            raise InputError("--resample is for --profile or --import-profiles.")
        window["period_minutes"] = arguments.resample
    if arguments.import_profiles:
        own = arguments.import_profiles[-1].options
        pp_robust.import_profiles(net, **window, **_given(arguments, ("timezone",)), **own)
    for text in arguments.unit_data or ():
        et, _, path = text.partition("=")
        named = bool(path) and et in net
        options = _given(arguments, _FORMAT) | text.options
        pp_robust.read_unit_data(net, path if named else text, et=et if named else None, **options)
    for et, column, path, own in _profiles("--profile", arguments.profile or ()):
        pp_robust.read_profile(
            net, et, column, path, **window, **_given(arguments, _PROFILE), **own
        )
    if arguments.typical_data:
        pp_robust.add_typical_data(net)
    if arguments.contingencies:
        pp_robust.create_contingencies(net)
    changes = {key: value(text) for key, text in pairs("--set", arguments.set or ()).items()}
    if odd := [key for key in changes if key not in changes_of(changes)]:
        raise InputError(f"--set has '{odd[0]}'. Give table.column or table.element.column.")
    return changed((net,), changes)[0] if changes else net


def read_actual(arguments: argparse.Namespace, net: pandapowerNet) -> pandapowerNet | Frames | None:
    """Of files with timestamps, the rows within the net's own are taken."""
    if not arguments.actual:
        return None
    if len(arguments.actual) == 1 and arguments.actual[0].lower().endswith(".json"):
        return read_net(Path(arguments.actual[0]))
    planned, frames = read_profiles(net), {}
    options = _given(arguments, _PROFILE if planned.times else (*_PROFILE, *_WINDOW))
    for et, column, path, own in _profiles("--actual", arguments.actual):
        frame = pp_robust.read_profile(_blank(net, arguments), et, column, path, **options, **own)
        if planned.times and not isinstance(frame.index, pd.RangeIndex):
            warn_of(*zone_note(net, frame.index, path))
            since = (instants(frame.index) - instants(planned.times[:1])) / pd.Timedelta("1min")
            within = (since >= 0) & (since < planned.periods * period_length(planned, None))
            frame = frame[within] if within.any() else frame
        frames[et, column] = frame
    return frames


def _blank(net: pandapowerNet, arguments: argparse.Namespace) -> pandapowerNet:
    """A net to read actual values into. It knows how long those without timestamps last."""
    blank = with_profiles(net, {}, None)
    if minutes := getattr(arguments, "actual_minutes", None):
        pp_robust.set_options(blank, period_minutes=minutes)
    return blank


def pairs(flag: str, texts: Any) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        key, _, rest = text.partition("=")
        if not key or not rest or key in found:
            raise InputError(f"{flag} is '{text}'. Give KEY=VALUE, and each key once.")
        found[key] = rest
    return found


def value(text: str) -> Any:
    """A number, true, false or none where the text is one."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False, "none": None}.get(text.strip().lower(), text.strip())


def _profiles(flag: str, texts: Any) -> list[tuple[str, str, str, dict[str, Any]]]:
    found = []
    for text in texts:
        key, _, path = text.partition("=")
        et, _, column = key.partition(".")
        if not path or not column:
            raise InputError(f"{flag} is '{text}'. Give TABLE.COLUMN=FILE, as load.p_mw=load.csv.")
        found.append((et, column, path, text.options))
    return found


def _given(arguments: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: own for name in names if (own := getattr(arguments, name)) is not None}
