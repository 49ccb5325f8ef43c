"""The case, and the files and changes that flags add to it."""

import argparse
from pathlib import Path
from typing import Any

import pandas as pd
from pandapower import pandapowerNet

import pp_robust
from pp_robust.cli.file_flags import AddFile, add_file_options
from pp_robust.studies.sweeping.points import changed, changes_of
from pp_robust_converters.errors import InputError, warn_of
from pp_robust_converters.net.convert import period_length
from pp_robust_converters.readers.any_json import read_case_json
from pp_robust_converters.readers.net_json import read_net
from pp_robust_converters.store.copies import Frames, with_profiles
from pp_robust_converters.store.frames import instants
from pp_robust_converters.store.period import zone_note
from pp_robust_converters.store.profiles import read_profiles

_WINDOW = ("start", "periods")
_FORMAT = ("sheet", "header_line", "delimiter", "decimal", "encoding")
_PROFILE = (*_FORMAT, "match", "time_column", "day", "day_first", "timezone")


def add_case(parser: argparse.ArgumentParser) -> None:
    shipped = ", ".join(pp_robust.cases.__all__)
    parser.add_argument(
        "case", metavar="CASE", help=f"a .json, .json.gz, .m or .mat file, or {shipped}"
    )
    add = parser.add_argument_group("additions to the case, made in this order").add_argument
    add(
        "--import-profiles", action=AddFile, nargs=0, help="use its ConstControl or SimBench series"
    )
    add(
        "--unit-data",
        action=AddFile,
        metavar="[TABLE=]FILE",
        help="limits and costs from a CSV file or workbook; may be repeated",
    )
    add(
        "--profile",
        action=AddFile,
        metavar="TABLE.COLUMN=FILE",
        help="a profile from a CSV file or workbook, such as load.p_mw=load.csv; may be repeated",
    )
    add(
        "--resample",
        type=float,
        metavar="MINUTES",
        help="average --profile and --import-profiles over periods of this length",
    )
    add("--typical-data", action="store_true", help="fill in typical ramps, costs and a load shape")
    add("--contingencies", action="store_true", help="add the outage of each branch and unit")
    add(
        "--set",
        action="append",
        metavar="KEY=VALUE",
        help="such as load.uncertainty_percent=5 or line.3.max_i_ka=0.4; may be repeated",
    )


def add_actual(parser: argparse.ArgumentParser, purpose: str, required: bool = False) -> None:
    parser.add_argument(
        "--actual",
        action=AddFile,
        required=required,
        metavar="TABLE.COLUMN=FILE",
        help=f"what happened, {purpose}; may be repeated, or be one .json net",
    )
    add = parser.add_argument_group(
        "how all these files are read (default: found out)"
    ).add_argument
    add("--start", type=_position, metavar="WHEN", help="first row: from 0, or a timestamp")
    add("--periods", type=int, metavar="N", help="how many rows")
    add("--timezone", metavar="NAME", help="such as Europe/Berlin")
    add("--day", metavar="DATE", help="the date, where the rows have only times of day")
    add("--day-first", action=argparse.BooleanOptionalAction, help="01/02 is 1 February")
    add("--time-column", action=argparse.BooleanOptionalAction, help="the first column is time")
    add("--match", metavar="NAME", help="whether headers are the elements' index or name")
    add("--sheet", type=_position, metavar="NAME", help="of a workbook: a name, or from 0")
    add("--header-line", type=int, metavar="N", help="counted from 1")
    add("--delimiter", metavar="MARK", help="between cells")
    add("--decimal", metavar="MARK", help="a point or a comma")
    add("--encoding", metavar="NAME", help="of text that is not Unicode, such as cp1250")
    add_file_options(parser)


def read_case(arguments: argparse.Namespace) -> pandapowerNet:
    net = _load(arguments.case)
    if _given(arguments, _WINDOW) and not (arguments.profile or arguments.import_profiles):
        raise InputError("--start and --periods choose rows of --profile or --import-profiles.")
    window = _given(arguments, _WINDOW)
    if arguments.resample is not None:
        if not (arguments.profile or arguments.import_profiles):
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


def _position(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _load(case: str) -> pandapowerNet:
    name, suffix = case.replace("-", "_"), Path(case).suffix.lower()
    if name in pp_robust.cases.__all__:
        return getattr(pp_robust.cases, name)()
    if suffix == ".json" or case.lower().endswith(".json.gz"):
        return read_case_json(Path(case))
    if suffix in (".m", ".mat"):
        return pp_robust.from_matpower(case)
    raise InputError(
        f"'{case}' is not a case. Give a .json file of pandapower, Egret, UnitCommitment.jl or "
        f"PGLib-UC, a MATPOWER .m or .mat file, or one of: {', '.join(pp_robust.cases.__all__)}."
    )
