"""What each command does. Targets are checked before the work, and saved before the printing."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from pandapower import pandapowerNet

import pp_robust
from pp_robust.analysis.ac.check import check_ac
from pp_robust.cli.flags import given_options
from pp_robust.cli.inputs import pairs, read_actual, read_case, value
from pp_robust.options import OWN_OPTIONS
from pp_robust.presentation.explorer.page import check_explorer, explore
from pp_robust.presentation.export import check_export, export
from pp_robust.presentation.report.page import check_report, write_report
from pp_robust.presentation.summary import summary
from pp_robust.studies.folder import is_study
from pp_robust.studies.saved import load_study
from pp_robust.studies.simulation.simulate import simulate
from pp_robust.studies.sweeping.points import SIMULATION_KEYS
from pp_robust.studies.sweeping.sweep import sweep
from pp_robust_converters.errors import InputError
from pp_robust_converters.readers.net_json import check_target, read_net, write_net
from pp_robust_converters.store.results import PREFIX

_MOST_ROWS = 60
_SHOWN = ("status", "cost", "robust", "secure", "shed_mwh", "curtailed_mwh", "lmp_min", "lmp_max")


def run_clear(arguments: Namespace) -> int:
    if arguments.output:
        check_target(arguments.output)
    if arguments.report:
        check_report(arguments.report)
    elif arguments.actual:
        raise InputError("Here --actual is only drawn. Add --report, or use pp-robust simulate.")
    if arguments.export:
        check_export(arguments.export, single=False)
    if arguments.explore:
        check_explorer(arguments.explore)
    if arguments.explore and arguments.explore == arguments.report:
        raise InputError("--report and --explore name one file. Give each its own.")
    if arguments.currency and not (arguments.report or arguments.explore):
        raise InputError("--currency labels a page. Add --report or --explore.")
    net = read_case(arguments)
    actual = read_actual(arguments, net)
    lines = [summary(pp_robust.clear(net, **given_options(arguments)))]
    if arguments.output:
        write_net(net, arguments.output)
        lines.append(f"Saved to {arguments.output}")
    lines += _exported(net, arguments.export) + _explored(net, arguments, arguments.explore)
    return _checked(net, arguments, actual, arguments.report, lines)


def run_explore(arguments: Namespace) -> int:
    check_explorer(arguments.output)
    # Whatever would change the market asks for a new clearing.
    changed = any(
        own is not None and own is not False
        for name, own in vars(arguments).items()
        if name not in ("command", "case", "output", "title", "currency", "traceback")
    ) or given_options(arguments)
    if is_study(Path(arguments.case)):
        source = load_study(arguments.case)
        if changed or isinstance(source, pd.DataFrame):
            raise InputError(
                f"{arguments.case} is a saved study. Only a simulation can be shown, as it is: "
                "give no flag but --output, --title and --currency."
            )
    else:
        source = read_case(arguments)
        if changed or f"{PREFIX}run" not in source:
            print(pp_robust.clear(source, **given_options(arguments)), end="\n\n")
    print(*_explored(source, arguments, arguments.output))
    return 0


def run_report(arguments: Namespace) -> int:
    check_report(arguments.output)
    net = read_net(arguments.net)
    return _checked(net, arguments, read_actual(arguments, net), arguments.output, [])


def run_export(arguments: Namespace) -> int:
    source = load_study(arguments.saved) if arguments.saved.is_dir() else read_net(arguments.saved)
    print(*_exported(source, arguments.output))
    return 0


def run_simulate(arguments: Namespace) -> int:
    if arguments.export:
        check_export(arguments.export, single=False)
    if arguments.explore:
        check_explorer(arguments.explore)
    elif arguments.title or arguments.currency:
        raise InputError("--title and --currency label a page. Add --explore.")
    net = read_case(arguments)
    actual: Any = read_actual(arguments, net)
    run = simulate(net, actual, folder=arguments.study, **_simulation_options(arguments))
    days = run.day[["day", "status", "cost", "day_ahead_cost", "shed_mwh", "curtailed_mwh"]]
    saved = _exported(run, arguments.export) + _explored(net, arguments, arguments.explore, run)
    print(run, _text(days), *saved, sep="\n\n")
    return 0


def run_sweep(arguments: Namespace) -> int:
    if arguments.export:
        check_export(arguments.export, single=True)
    lists = pairs("--vary", arguments.vary)
    grid = {
        key if "." in key else key.replace("-", "_"): list(map(value, text.split(",")))
        for key, text in lists.items()
    }
    net = read_case(arguments)
    actual = read_actual(arguments, net)
    if actual is None and _rolling(arguments):
        raise InputError("The flags of a simulation need --actual. Add it, or leave them out.")
    options = given_options(arguments) if actual is None else _simulation_options(arguments)
    with _client(arguments.scheduler) as client:
        table = sweep(
            net,
            grid,
            actual=actual,
            table=arguments.table,
            executor=client,
            workers=arguments.workers,
            folder=arguments.study,
            **options,
        )
    brief = [name for name in ("point", *grid, *_SHOWN) if name in table]
    shown = table.loc[:, :"infeasible_period"].iloc[:, :-1] if arguments.table else table[brief]
    heads = table.drop_duplicates("point").set_index("point")
    causes = [f"Point {point}: {cause}" for point, cause in heads["cause"].dropna().items()]
    notes = [f"Note: {note}" for note in heads["notes"].dropna().unique()]
    saved = _exported(table, arguments.export)
    print(_text(shown.astype(dict.fromkeys(grid, str))), *causes, *notes, *saved, sep="\n\n")
    statuses = set(table["status"])
    return 2 if "invalid" in statuses else int("failed" in statuses)


def _checked(
    net: pandapowerNet, arguments: Namespace, actual: Any, report: Path | None, lines: list[str]
) -> int:
    """The checks that were asked for, and the report that shows them."""
    try:
        audit = pp_robust.verify(net) if arguments.verify else None
        ac = check_ac(net, worst=arguments.ac_worst) if arguments.ac or arguments.ac_worst else None
        lines += [repr(own) for own in (audit, ac) if own is not None]
        if ac is not None and not ac.ok:
            lines.append(_text(ac.violations))
        if report:
            labels = {"title": arguments.title, "currency": arguments.currency}
            write_report(net, report, actual=actual, audit=audit, ac=ac, **labels)
            lines.append(f"Report saved to {report}")
    finally:  # a check that fails must not hide the result
        if lines:
            print(*lines, sep="\n\n")
    if audit is not None and not audit.ok:
        return 4
    return 5 if ac is not None and not ac.ok else 0


def _rolling(arguments: Namespace) -> dict[str, Any]:
    given = {name: getattr(arguments, name) for name in SIMULATION_KEYS}
    real_time = {
        "period_minutes": arguments.actual_minutes,
        "uncertainty_scale": arguments.real_time_scale,
    }
    given["real_time"] = {name: own for name, own in real_time.items() if own is not None} or None
    return {name: own for name, own in given.items() if own is not None}


def _simulation_options(arguments: Namespace) -> dict[str, Any]:
    options = given_options(arguments) | _rolling(arguments)
    own = {name: options.pop(name) for name in OWN_OPTIONS["real_time"] if name in options}
    return options | {"real_time": options.get("real_time", {}) | own}


@contextmanager
def _client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Run pip install 'pp_robust[dask]'.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client


def _exported(source: Any, path: Path | None) -> list[str]:
    if path is None:
        return []
    export(source, path)
    return [f"Exported to {path}"]


def _explored(source: Any, arguments: Namespace, path: Path | None, run: Any = None) -> list[str]:
    if path is None:
        return []
    explore(source, path, simulation=run, title=arguments.title, currency=arguments.currency)
    return [f"Interactive page saved to {path}"]


def _text(table: pd.DataFrame) -> str:
    def number(own: float) -> str:
        return f"{own:z,.3f}" if abs(own) < 2 else f"{own:,.2f}"

    text = table.head(_MOST_ROWS).to_string(index=False, na_rep="-", float_format=number)
    return f"{text}\n({len(table) - _MOST_ROWS:,} more)" if len(table) > _MOST_ROWS else text
