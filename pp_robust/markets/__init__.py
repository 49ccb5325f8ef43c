"""The markets: each has its model, its solution loop and its prices."""

from typing import NamedTuple

from pp_robust.outcome import Clearing
from pp_robust.settlement.ledger import Entry
from pp_robust_converters.model import MarketModel


class Cleared(NamedTuple):
    """`market` is the model as it was cleared, with anything that the market derived for it."""

    market: MarketModel
    clearing: Clearing
    ledger: list[Entry]
