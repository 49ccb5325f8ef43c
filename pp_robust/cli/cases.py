"""The net that CASE names: a file, a folder, or the name of a public system."""

import argparse
import difflib
import inspect
from collections.abc import Callable
from pathlib import Path

from pandapower import pandapowerNet

import pp_robust
from pp_robust.cli.case_flags import SHIPPED
from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.any_json import read_case_json

# Opening these can run code that the file names.
_UNSAFE = {".p": "from_pickle", ".pkl": "from_pickle", ".xlsx": "from_excel", ".db": "from_sqlite"}


def is_rts_gmlc(arguments: argparse.Namespace) -> bool:
    return arguments.case.replace("-", "_") not in SHIPPED and Path(arguments.case).is_dir()


def load_case(arguments: argparse.Namespace) -> pandapowerNet:
    case = arguments.case
    name, suffix = case.replace("-", "_"), Path(case).suffix.lower()
    if is_rts_gmlc(arguments):
        return _rts_gmlc(arguments)
    if arguments.rts_reserves or arguments.rts_real_time:
        raise InputError("--rts-reserves and --rts-real-time need an RTS-GMLC folder as the case.")
    if name in SHIPPED:
        return getattr(pp_robust.cases, name)()
    if suffix == ".json" or case.lower().endswith(".json.gz"):
        return read_case_json(Path(case))
    if suffix in (".m", ".mat"):
        return pp_robust.from_matpower(case)
    if suffix in _UNSAFE:
        raise InputError(
            f"'{case}' is not a case, since opening it could run code. If it is a net that you "
            f"trust, open it with pandapower.{_UNSAFE[suffix]} and save it with to_json."
        )
    networks = _networks()
    if name in networks and isinstance(net := networks[name](), pandapowerNet):
        net.name = net.name or name
        return net
    nearest = difflib.get_close_matches(name, [*SHIPPED, *set(networks) - {name}], 1, 0.75)
    raise InputError(
        f"'{case}' is not a case. {f'Did you mean {nearest[0]}? ' if nearest else ''}Give a .json "
        "file of pandapower, Egret, UnitCommitment.jl or PGLib-UC, a MATPOWER .m or .mat file, an "
        f"RTS-GMLC folder, a net of pandapower.networks such as case118, or {', '.join(SHIPPED)}."
    )


def _networks() -> dict[str, Callable[[], object]]:
    """pandapower's functions that make a net without arguments."""
    from pandapower import networks

    return {
        name: own
        for name, own in inspect.getmembers(networks, inspect.isfunction)
        if own.__module__.startswith("pandapower.networks") and not name.startswith("_")
        if all(
            given.default is not given.empty or given.kind == given.VAR_KEYWORD
            for given in inspect.signature(own).parameters.values()
        )
    }


def _rts_gmlc(arguments: argparse.Namespace) -> pandapowerNet:
    if arguments.day is None:
        raise InputError(
            f"{arguments.case} is a folder, and so is read as RTS-GMLC. Add --day, such as "
            "--day 2020-07-15."
        )
    return pp_robust.from_rts_gmlc(
        arguments.case,
        arguments.day,
        simulation="real_time" if arguments.rts_real_time else "day_ahead",
        start=arguments.start,
        periods=arguments.periods,
        period_minutes=arguments.resample,
        reserves=arguments.rts_reserves,
    )
