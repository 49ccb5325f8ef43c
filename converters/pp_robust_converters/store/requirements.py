"""The table `net.market_reserve`: reserve that the units must hold together."""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from pp_robust_converters.arrays import Objects
from pp_robust_converters.errors import InputError, suggest
from pp_robust_converters.store.arguments import number
from pp_robust_converters.store.keys import append_rows
from pp_robust_converters.store.settings import check_net


def create_reserve_requirement(
    net: pandapowerNet,
    up_mw: float = 0.0,
    down_mw: float = 0.0,
    name: str | None = None,
    zone: str | float | None = None,
) -> int:
    """Require so much reserve of the units together.

    To vary it in time, call `set_profile(net, "market_reserve", "up_mw", frame)`.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    up_mw, down_mw : float
        Upward and downward reserve.
    name : str, optional
        Shown in reports.
    zone : str or number, optional
        Only the units count whose bus has this in `net.bus.zone`.

    Returns
    -------
    int
        The new row's index in `net.market_reserve`.

    Raises
    ------
    InputError
        If a number is negative or not finite.

    Examples
    --------
    >>> net = pp_robust.cases.six_bus()
    >>> pp_robust.create_reserve_requirement(net, up_mw=20.0)
    0
    """
    check_net(net)
    row = {"name": name, "up_mw": number("up_mw", up_mw, 0)}
    row |= {"down_mw": number("down_mw", down_mw, 0), "in_service": True}
    if zone is not None:
        known = sorted(set(zone_names(net.bus)) - {""})
        if _name(zone) not in known:
            advice = suggest(zone, known) if known else "Fill that column first."
            raise InputError(f"No bus has {zone!r} in net.bus.zone. {advice}")
        row["zone"] = _name(zone)
    return append_rows(net, "market_reserve", [row])[0]


def zone_names(table: pd.DataFrame) -> Objects:
    """Each row's zone as text, which is empty for none."""
    return np.array([_name(cell) for cell in table.reindex(columns=["zone"])["zone"]], object)


def _name(zone: object) -> str:
    """Files turn 1 into 1.0 or "1" and back, so all three are one zone."""
    text = "" if pd.isna(zone) is True else str(zone).strip()
    return text.removesuffix(".0") if text.removesuffix(".0").lstrip("-").isdigit() else text
