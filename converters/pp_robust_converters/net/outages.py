"""Which rows of `net.market_outage` the horizon can use."""

import numpy as np

from pp_robust_converters.errors import InputError
from pp_robust_converters.net.elements import Elements
from pp_robust_converters.net.usage import ROW
from pp_robust_converters.store.outage_table import TABLE, Outage

_DROPPED = "Its element was dropped. Drop the row."


def record_outages(rows: Elements, outages: list[Outage], periods: int) -> None:
    for row, owner, out in outages:
        if owner is not None and out is None:
            raise InputError(
                f"The outage of {owner[0]} {owner[1]} (row {row} of net.{TABLE}) is given in "
                "timestamps that the net's profiles cannot place. Give the profiles a "
                "DatetimeIndex, with a time zone if the outage has one, or give it in periods."
            )
    used = [own.row for own in outages if own.owner and own.out is not None and own.out.any()]
    rows.used_if(np.isin(rows.index, used)).use()
    rows.skip([ROW], _DROPPED, np.isin(rows.index, [own.row for own in outages if not own.owner]))
    horizon = "the only period" if periods == 1 else f"the {periods} periods"
    rows.skip(
        [ROW],
        f"Such an outage lies outside {horizon} of the net. Profiles set the horizon: give them "
        "with set_profile, or set the row's in_service to False.",
    )
