"""Fixed wind and sun, made curtailable."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import controllable
from pp_robust_converters.store.edits import all_or_nothing, write_cells
from pp_robust_converters.store.frames import ElementFinder
from pp_robust_converters.store.profiles import drop_profiles, has_profile, set_profile
from pp_robust_converters.store.settings import check_net


def set_curtailable(
    net: pandapowerNet, index: int | str | Iterable[int | str] | None = None
) -> None:
    """Make sgens controllable between 0 and their present `p_mw * scaling`.

    Profiles of `p_mw` and `scaling` become one of `max_p_mw`, the power that is available. A
    controllable sgen that has only that profile stays as it is. Without a cost row, an sgen
    offers its power at 0.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place; after an error it is as it was.
    index : int, str or a list of them, optional
        Indices or names in `net.sgen`. The default is all.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If an sgen is unknown, or has no finite `p_mw`.

    Examples
    --------
    >>> pp_robust.set_profile(net, "sgen", "p_mw", pd.DataFrame({"Wind": [0.0, 10.0, 20.0]}))
    >>> pp_robust.set_curtailable(net, "Wind")
    """
    check_net(net)
    tables = Tables(net)
    sgens = tables.all("sgen")
    if index is not None:
        labels = index if isinstance(index, Iterable) and not isinstance(index, str) else [index]
        finder = ElementFinder(net.sgen, "sgen")
        sgens = sgens.where(np.isin(sgens.index, [finder.find(own, "index") for own in labels]))
    varies = has_profile(sgens.table, "p_mw") | has_profile(sgens.table, "scaling")
    done = controllable(sgens) & (has_profile(sgens.table, "max_p_mw") & ~varies).to_numpy()
    sgens = sgens.where(~done)
    if not len(sgens):
        return
    power = pd.DataFrame(sgens.power(), tables.profiles.times, sgens.index)
    varying = power.loc[:, varies[sgens.index].to_numpy()]
    rated = sgens.number("p_mw", power.iloc[0].to_numpy()) * sgens.number("scaling", 1.0)
    cells = pd.DataFrame({"p_mw": rated, "scaling": 1.0, "controllable": True}, sgens.index)
    cells = cells.assign(min_p_mw=power.min().clip(upper=0), max_p_mw=power.max().clip(lower=0))
    with all_or_nothing(net):
        for column in ("p_mw", "scaling", "min_p_mw", "max_p_mw"):
            drop_profiles(net, "sgen", column, cells.index)
        for column in cells:
            write_cells(net, "sgen", column, cells[column])
        if varying.size:
            set_profile(net, "sgen", "max_p_mw", varying.clip(lower=0))
        if (consuming := varying.loc[:, (varying < 0).any()]).size:
            set_profile(net, "sgen", "min_p_mw", consuming.clip(upper=0))
