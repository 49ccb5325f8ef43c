"""Which stored limits, or constraints of a hook, no schedule can keep."""

import numpy as np

from pp_robust.formulation.penalties import Penalties
from pp_robust.formulation.side.limits import SIDES
from pp_robust.formulation.side.rows import SideRows
from pp_robust.markets.infeasibility.message import SMALL, Limit
from pp_robust.options import Options
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InfeasibleError, InputError, listing
from pp_robust_converters.model.limits import ENERGY_LIMITS


def free_shortage(options: Options) -> Penalties:
    """What may fall short does so for nothing, and no unit has a cost."""
    prices = options.shortage_price, options.reserve_penalty
    load, reserve = (None if own is None else 0.0 for own in prices)
    return Penalties(load, reserve, unit_costs=False)


def side_error(rows: SideRows, missed: Floats) -> InfeasibleError | None:
    """The market's own limits can be kept, and the nearest schedule misses these rows."""
    own = rows.side.constraints
    found = np.argsort(-missed, kind="stable")[: np.count_nonzero(missed > SMALL)].tolist()
    if not found and len(own.of("cost")):
        raise InputError(
            "The hook's objective can fall without end. Give its variables bounds or constraints."
        )
    if not found:
        return None
    words, limits = zip(*(_named(rows, at, missed[at]) for at in found), strict=True)
    sources = {"limit": "its energy and power limits", "hook": "the hook's constraints"}
    what = " and ".join(text for name, text in sources.items() if name in own.source[found])
    advice = ", or give them a violation_price" if "limit" in own.source[found] else ""
    return InfeasibleError(
        f"The market can be cleared, but not with {what}. The nearest schedule "
        f"misses {listing(words)}. Loosen them{advice}.",
        int(own.period[found[0]]),
        float(missed[found[0]]),
        limits=list(dict.fromkeys(limits)),
    )


def _named(rows: SideRows, row: int, missed: float) -> tuple[str, Limit]:
    own, written = rows.side.constraints, rows.side.limits
    missed *= rows.row_unit[row]
    if own.source[row] == "hook" or written is None:
        return f"{own.name[row]} by {missed:,.6g}", ("hook", row, own.name[row])
    side, window = np.argwhere(written.rows == row)[0]
    limits = written.limits
    limit = limits.windows.limit[window]
    et = limits.et[limit]
    column = list(SIDES)[side] + ("_mwh" if et == ENERGY_LIMITS else "_mw")
    when = f"{'up to' if et == ENERGY_LIMITS else 'in'} period {own.period[row]}"
    words = f"{column} of '{own.name[row]}' {when} by {missed * written.size[limit]:,.6g}"
    return words, (et, int(limits.element[limit]), column)
