"""Which cost rows the market uses."""

import numpy as np

from pp_robust_converters.model import Units
from pp_robust_converters.net.tables import Tables
from pp_robust_converters.net.units import controllable
from pp_robust_converters.net.usage import ROW

_TERMS = ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")


def record_cost_rows(tables: Tables, units: Units, bidders: set[tuple[str, int]]) -> None:
    """Those of units, unless generation bids replace them. Others count if they are in service."""
    keys = list(zip(units.et, units.element.tolist(), strict=True))
    bidders = bidders & set(keys)
    costed = set(keys) - bidders
    for name in ("poly_cost", "pwl_cost"):
        rows = tables.all(name)
        if not len(rows):
            continue
        owners = list(zip(rows.table["et"], rows.table["element"].tolist(), strict=True))
        used = np.array([owner in costed for owner in owners])
        rows.used_if(used).use()
        if used.all():
            continue
        wanted = bidders | _fixed(tables)
        rows.skip([ROW], None, [owner not in wanted for owner in owners])
        if name == "poly_cost":
            free = ~np.any([np.nan_to_num(rows.peek(term)) for term in _TERMS], axis=(0, 1))
            rows.skip([ROW], None, free)
        elif "power_type" in rows.table:
            rows.skip([ROW], None, (rows.table["power_type"] == "q").to_numpy(bool))
        advice = (
            "A unit with a generation bid runs by its bids alone. Drop the row or the bids; the "
            "column no_load_cost holds a cost per hour."
        )
        rows.skip([ROW], advice, np.array([owner in bidders for owner in owners]))
        rows.skip(
            [ROW],
            "Such a row is of an sgen, load or storage whose power the market does not choose. "
            "Set that element's controllable to True, or drop the row.",
        )


def _fixed(tables: Tables) -> set[tuple[str, int]]:
    live = (tables.live(et) for et in ("sgen", "load", "storage"))
    return {(own.et, element) for own in live for element in own.index[~controllable(own)].tolist()}
