"""`sweep`: one net over a grid."""

import os
from contextlib import closing
from typing import Any

import pandas as pd
from pandapower import pandapowerNet
from tqdm import tqdm

from pp_robust.notes.passed_over import day_ahead_notes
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
from pp_robust_converters.errors import InputError, warn_of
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
    """Clear a net at each point of a grid of cases. No input changes. See docs/sweep.md.

    Parameters
    ----------
    net : pandapowerNet
        With `actual`, also a list with one for each day.
    grid : dict of lists, or list of dicts
        The points are the lists' combinations, or the dicts. A key is an option, "load_scale", or a
        column such as "line.3.max_i_ka".
    actual : optional
        Makes each point a `simulate`, which takes this.
    table : str, optional
        Return the rows of this result table, in place of a row for each point.
    executor : optional
        Where the runs go, such as a Dask client.
    workers : int, optional
        Local processes instead; by default one for each core. 1 is this process.
    folder : str or Path, optional
        Each finished run is saved here, and a second call resumes.
    progress : bool, optional
        Whether to count the runs on stderr. The default is to do so on a terminal.
    **options
        Arguments of `clear`, or of `simulate`, that hold at every point.

    Returns
    -------
    DataFrame
        A row for each point, with its status and cost, or the error that it ended in.

    Raises
    ------
    InputError
        If the grid or an option is faulty, or the folder holds another study.

    Examples
    --------
    >>> net = pp_robust.cases.three_bus()
    >>> len(pp_robust.sweep(net, {"uncertainty_scale": [0, 1]}, workers=1))
    2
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
    warn_of(*_notes(runs), *(_passed_over(net, points, options) if actual is None else ()))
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
