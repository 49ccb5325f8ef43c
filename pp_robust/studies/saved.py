"""Opening a saved study, finished or not."""

import os

import pandas as pd

from pp_robust.studies.folder import leading, read_manifest, read_runs
from pp_robust.studies.simulation.outcome import Simulation, joined_days
from pp_robust.studies.sweeping.table import tidy
from pp_robust_converters.errors import InputError, warn_of
from pp_robust_converters.readers.files import as_path


def load_study(folder: str | os.PathLike[str]) -> pd.DataFrame | Simulation:
    """Read what `sweep` or `simulate` has saved. It warns if runs are missing.

    Parameters
    ----------
    folder : str or Path
        The `folder` of that call.

    Returns
    -------
    DataFrame or Simulation
        What the call returns, for the runs that are saved.

    Raises
    ------
    InputError
        If the folder holds no study, one of a later release, or a file that was edited.

    Examples
    --------
    >>> net = pp_robust.cases.three_bus()
    >>> table = pp_robust.sweep(net, {"load_scale": [0.99, 1]}, workers=1, folder="study")
    >>> len(pp_robust.load_study("study"))
    2
    """
    path = as_path(folder)
    manifest = read_manifest(path)
    runs = read_runs(path, manifest["runs"])
    simulated = manifest["kind"] == "simulation"
    count = len(leading(runs) if simulated else runs)
    if not count:
        raise InputError(f"{path} has no finished run yet. Run the study again to resume it.")
    if count < manifest["runs"]:
        warn_of(
            f"{path} has {count} of its {manifest['runs']} runs. Run the study again to resume it."
        )
    try:
        return joined_days(leading(runs)) if simulated else tidy(runs)
    except (IndexError, KeyError) as error:
        raise InputError(f"A run in {path} is damaged. Run the study in a new folder.") from error
