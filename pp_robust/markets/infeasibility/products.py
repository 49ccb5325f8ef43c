"""Why the requirement for a reserve product cannot be met."""

import numpy as np

from pp_robust.formulation.awards import ProductRows
from pp_robust.markets.infeasibility.message import SMALL, Failure
from pp_robust.solving.program import Solution
from pp_robust_converters.errors import InfeasibleError, listing


def product_error(products: ProductRows | None, solution: Solution) -> InfeasibleError | None:
    """From a solution with the least shortage. None if it has none."""
    if products is None or (short := products.forbidden(solution)).max() < SMALL:
        return None
    market, kinds, required = products.market, products.products.kinds, products.products.required
    period, at = np.unravel_index(short.argmax(), short.shape)
    k, element = required.product[at], int(required.element[at])
    way = "up" if kinds.up[k] else "down"
    what = f"{way}ward reserve" if kinds.plain[k] else f"'{kinds.name[k]}'"
    where = f" in zone '{required.zone[at]}'" if required.zone[at] else ""
    text = (
        f"the units hold {short.max():,.6g} MW less {what}{where} than row {element} of "
        f"net.market_reserve requires ({way}_mw)."
    )
    offers = products.products.offers
    offered = ((offers.most > 0) | (offers.offline > 0))[:, period] & required.counts[at]
    sellers = [
        "{} {}".format(*market.units.key(own))
        for own in np.flatnonzero(offered.any(axis=0)).tolist()
    ]
    if sellers:
        text += f" Headroom, ramps and offers limit those that may hold it: {listing(sellers)}."
    else:
        text += " No unit offers it."
    advice = "Require less, add offers, or give the requirement a shortage_price"
    error = Failure(short.max(axis=1), text, advice).error(market, np.zeros(0), [])
    error.limits = [("market_reserve", element, f"{way}_mw")]
    return error
