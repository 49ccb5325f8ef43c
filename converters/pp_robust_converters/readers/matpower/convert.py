"""`from_matpower`."""

import itertools
from collections.abc import Mapping
from pathlib import Path

from pandapower import pandapowerNet

from pp_robust_converters.errors import warn_of
from pp_robust_converters.readers.files import garbling_note
from pp_robust_converters.readers.matpower.branches import add_branches
from pp_robust_converters.readers.matpower.buses import add_buses, add_loads, add_shunts
from pp_robust_converters.readers.matpower.case import Case
from pp_robust_converters.readers.matpower.costs import add_costs
from pp_robust_converters.readers.matpower.empty import empty_net
from pp_robust_converters.readers.matpower.omissions import note_omissions
from pp_robust_converters.readers.matpower.sources import Source, read_fields
from pp_robust_converters.readers.matpower.units import add_dclines, add_gens
from pp_robust_converters.store.confirmed import EMERGENCY_LIMIT, SINGLE_PERIOD, confirm
from pp_robust_converters.store.schema import BRANCH_TABLES


def from_matpower(source: Source) -> pandapowerNet:
    """Read a MATPOWER case. A `.m` file is parsed, and never run.

    One `MarketWarning` lists whatever had to be assumed or left out. See docs/matpower.md.

    Parameters
    ----------
    source : str, Path or dict
        A `.m` or `.mat` file, or a PYPOWER case.

    Returns
    -------
    pandapowerNet
        `net.bus.index` holds the case's bus numbers, and `net.gen` all its generators in order,
        from 0. Each line and trafo has its row of the case, from 0, in `branch_row`.

    Raises
    ------
    InputError
        If the case cannot be read. It names the line or the row.

    Examples
    --------
    >>> net = pp_robust.from_matpower("case118.m")
    """
    case = Case(*read_fields(source))
    name = "" if isinstance(source, Mapping) else Path(source).stem
    net = empty_net(name, case.base_mva)
    add_buses(net, case)
    add_loads(net, case)
    add_shunts(net, case)
    add_branches(net, case)
    add_gens(net, case)
    add_dclines(net, case)
    add_costs(net, case)
    confirm(net.gen, SINGLE_PERIOD)
    for et in BRANCH_TABLES:
        confirm(net[et], EMERGENCY_LIMIT)
    note_omissions(case)
    if not isinstance(source, Mapping) and Path(source).suffix.lower() != ".mat":
        names = [net[et]["name"] for et in ("bus", "gen", "line", "trafo", "dcline")]
        case.notes += garbling_note(source, itertools.chain(*names, net.gen["type"]))
    if case.notes:
        warn_of(f"{case.source}: {' '.join(case.notes)}")
    return net
