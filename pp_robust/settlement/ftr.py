"""Credits to financial transmission rights."""

import numpy as np

from pp_robust.settlement.ledger import Entry, remainder, worth
from pp_robust_converters.arrays import Floats
from pp_robust_converters.model import MarketModel


def ftr_credits(market: MarketModel, generator: Floats, zero: Floats, full: Floats) -> list[Entry]:
    """From the congestion prices of generation, and of load of zero and of full service security.

    The operator pays them out of its congestion rent.
    """
    ftrs = market.ftrs
    if not len(ftrs.element):
        return []
    at_sink = zero[:, ftrs.sink] + ftrs.security * (full - zero)[:, ftrs.sink]
    accounts = np.full(len(ftrs.element), "market_ftr", object)
    paid = Entry("ftr", accounts, ftrs.element, worth(at_sink - generator[:, ftrs.source], ftrs.mw))
    return [paid, remainder("ftr", [paid])]
