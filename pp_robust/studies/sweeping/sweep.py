"""`sweep`: one net over a grid."""

import os
from contextlib import closing
from typing import Any

import pandas as pd
from pandapower import pandapowerNet
from tqdm import tqdm

from pp_robust.notes.passed_over import day_ahead_notes
from pp_robust.notes.warning import warn
from pp_robust.options import resolve
from pp_robust.studies.fingerprint import fingerprint
from pp_robust.studies.folder import Folder
from pp_robust.studies.simulation.days import Actual, Nets, paired
from pp_robust.studies.simulation.settings import Settings
from pp_robust.studies.sweeping.job import UNFINISHED, Job
from pp_robust.studies.sweeping.points import (
    SIMULATION_KEYS,
    Grid,
    Point,
    changed,
    changes_of,
    options_of,
    read_grid,
)
from pp_robust.studies.sweeping.table import tidy
from pp_robust.studies.workers import check_workers, run_all
from pp_robust_converters.errors import InputError
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.store.copies import inputs_of


def sweep(
    net: Nets,
    grid: Grid,
    *,
    actual: Actual | None = None,
    table: str | None = None,
    executor: Any = None,
    workers: int | None = None,
    folder: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Clear `net` at each point of `grid`, and return one table with a row for each.

    `grid` is a dict of lists, whose combinations are the points, or a list of dicts. A key is an
    option, "load_scale", or a column such as "line.3.max_i_ka". `options` hold at every point. With
    `actual`, each point is a `simulate`. `table` asks for the rows of that result table instead.

    Runs go to `workers` local processes (by default one for each core; 1 is this process), or to
    `executor`, which may be a Dask client. With a `folder`, each finished run is saved and a second
    call resumes. No input changes. See docs/sweep.md.
    """
    check_workers(executor, workers)
    if not isinstance(table, str | None):
        raise InputError(f"table is {table!r}. Give the name of one result table, such as 'bus'.")
    points = read_grid(grid, actual is not None)
    pairs: list[Any] = [(net,)] if actual is None else paired(net, actual)
    nets = [tuple(map(inputs_of, pair)) for pair in pairs]
    _check(nets[0], points, options)
    job = Job(nets, isinstance(net, pandapowerNet), options, table)
    saved, runs = None, {}
    if folder is not None:
        listed = [list(point.items()) for point in points]
        inputs = fingerprint(nets, {"grid": listed, "options": options, "table": table})
        saved = Folder(folder, "sweep", inputs, len(points))
        runs = saved.finished()
    left = {number: point for number, point in enumerate(points) if number not in runs}
    hidden = None if progress is None else not progress
    with (
        tqdm(total=len(points), initial=len(runs), unit="run", disable=hidden, leave=False) as bar,
        closing(run_all(job, left, executor, workers)) as results,
    ):
        for number, tables in results:
            runs[number] = {"point": pd.DataFrame([points[number]]), **tables}
            if saved and tables["head"]["status"].iloc[0] not in UNFINISHED:
                saved.save(number, runs[number])
            bar.update()
    whole = tidy(runs)
    if (whole["status"] == "invalid").all():
        raise InputError(whole["cause"].iloc[0])
    warn([*_notes(runs), *(_passed_over(net, points, options) if actual is None else ())])
    return whole


def _passed_over(net: Any, points: list[Point], options: dict[str, Any]) -> list[str]:
    """The runs get no results, and so cannot tell that the net holds a commitment."""
    given = ({**options, **options_of(point)}.get("market") for point in points)
    markets = {resolve(net, {"market": own} if own else {}).market for own in given}
    if "res_market_unit" not in net or not markets & {"real_time", "security"}:
        return []
    return day_ahead_notes(Tables(net, "real_time"))


def _notes(runs: dict[int, dict[str, pd.DataFrame]]) -> list[str]:
    """The runs mostly have the same notes, so the longest stand for all."""
    cells = (runs[number]["head"]["notes"].iloc[0] for number in sorted(runs))
    found = list(dict.fromkeys(cell for cell in cells if isinstance(cell, str)))
    if len(found) < 2:
        return found
    return [max(found, key=len), "The column notes has each run's own."]


def _check(nets: tuple[pandapowerNet, ...], points: list[Point], options: dict[str, Any]) -> None:
    """Find a mistyped key or value before the first run, not hours later."""
    for point in points:
        given = options | options_of(point)
        if len(nets) == 1:
            resolve(nets[0], {name: own for name, own in given.items() if name != "hook"})
        else:
            own = {key: given.pop(key) for key in (*SIMULATION_KEYS, "real_time") if key in given}
            settings = Settings(**own, options=given)
            settings.rolling(nets[1], settings.day_ahead(nets[0]))
    first = {tuple(changes_of(point)): changes_of(point) for point in reversed(points)}
    for changes in first.values():
        changed(nets, changes)
