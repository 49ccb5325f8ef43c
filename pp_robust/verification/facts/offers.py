"""Generation bids as the offer curves of their units."""

from dataclasses import dataclass

import numpy as np

from pp_robust.verification.facts.inputs import Inputs
from pp_robust_converters.arrays import Floats, Ints

_SELLERS = ("gen", "sgen", "ext_grid")


@dataclass(frozen=True)
class Offer:
    """`bids` are places in net.market_bid, and the arrays periods by those."""

    bids: Ints
    mw: Floats
    price: Floats

    @property
    def scheduled(self) -> Floats:
        return np.where(np.isnan(self.price), self.mw, 0).sum(axis=1)

    def lines(self) -> tuple[Floats, Floats]:
        """The cost of a power is the most, over prices, of its worth less the bids' surplus."""
        tried = np.nan_to_num(self.price)
        margin = np.nan_to_num(tried[:, :, None] - self.price[:, None]).clip(0)
        surplus = (margin * self.mw[:, None]).sum(axis=2)
        return tried, -surplus - tried * self.scheduled[:, None]


def read_offers(inputs: Inputs) -> dict[int, Offer]:
    """By the place of their unit among the elements. The security market clears bids singly."""
    return {} if inputs.market == "security" else generation_bids(inputs)


def generation_bids(inputs: Inputs) -> dict[int, Offer]:
    table = inputs.table("market_bid").reindex(columns=["kind", "unit"])
    listed = inputs.flags("market_bid", "in_service", True) & (table["kind"] == "generation")
    if not listed.any():
        return {}
    unit = table["unit"].map(inputs.keyed(_SELLERS)).where(listed).to_numpy(float)
    mw, price = (inputs.varying("market_bid", column) for column in ("mw", "price"))
    places = {int(own): np.flatnonzero(unit == own) for own in np.unique(unit[listed])}
    return {own: Offer(at, mw[:, at], price[:, at]) for own, at in places.items()}
