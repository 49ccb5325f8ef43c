"""What a net must not hold: things that the market would otherwise pass over."""

import numpy as np

from pp_robust_converters.errors import InputError, check_size, listing
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import UNIT_TABLES, controllable
from pp_robust_converters.store.schema import TAKEN_BY

MOST_BUSES = 200_000
MOST_UNIT_PERIODS = 1_000_000
MOST_NETWORK_PERIODS = 50_000_000
MOST_SOURCE_BRANCHES = 100_000_000

_NOT_MODELLED = {
    "asymmetric_load": "Replace it with a load",
    "asymmetric_sgen": "Replace it with an sgen",
    "tcsc": "Replace it with an impedance",
    **dict.fromkeys(
        ("vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "line_dc", "load_dc", "source_dc"),
        "Replace the DC grid with dclines",
    ),
}


def check_tables(tables: Tables) -> None:
    check_size(len(tables.net.bus), MOST_BUSES, "buses", "Reduce the net.")
    cells = tables.periods * sum(len(tables.net[et]) for et in ("bus", "line", "trafo", "load"))
    what = "periods times buses, branches and loads"
    check_size(cells, MOST_NETWORK_PERIODS, what, "Clear fewer periods at a time.")
    for et, advice in _NOT_MODELLED.items():
        live = tables.live(et)
        if len(live):
            raise InputError(
                f"net.{et} has rows in service ({listing(live.index)}), which the market cannot "
                f"represent. {advice}, or set in_service to False."
            )
    for et in UNIT_TABLES:
        _check_columns(tables, et)


def _check_columns(tables: Tables, et: str) -> None:
    live = tables.live(et)
    for column in map(str, live.table):
        takers = [own for own in TAKEN_BY.get(column, ()) if own in UNIT_TABLES]
        if takers and et not in takers:
            advice = f"Only {listing(takers)} take this column. Empty or drop it."
            live.require(~live.given(column), column, advice)
    if et == "sgen":
        fixed = live.where(~controllable(live))
        advice = "The sgen is not controllable, so the market cannot switch it. Set controllable."
        fixed.require(np.logical_not(fixed.flag("committable", False)), "committable", advice)
