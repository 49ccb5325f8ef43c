"""Reserve offers, reserve products and their requirements. Up is always more injection."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from pp_robust_converters.arrays import Flags, Floats, Ints, Objects


@dataclass(frozen=True)
class ReserveCosts:
    """Per MW and hour of the reserve that the market itself needs, by periods and units."""

    up: Floats
    down: Floats


@dataclass(frozen=True)
class Shortage:
    """Steps by periods by requirements. The last step has no end.

    A price is NaN where the option sets it, and infinite where nothing may be missing.
    """

    mw: Floats
    price: Floats

    @classmethod
    def by_option(cls, shape: tuple[int, ...]) -> "Shortage":
        return cls(np.full((1, *shape), np.inf), np.full((1, *shape), np.nan))

    def widths(self, required: Floats) -> Floats:
        """No more can be missing than is required."""
        return np.diff(np.minimum(self.mw.cumsum(axis=0), required), axis=0, prepend=0.0)

    def prices(self, option: float | None) -> Floats:
        """The option's price is raised to that of the step before it."""
        price = np.where(np.isnan(self.price), np.inf if option is None else option, self.price)
        return np.maximum.accumulate(price, axis=0)

    def cost(self, short: Floats, option: float | None) -> Floats:
        """Per hour, of each period."""
        price = self.prices(option)
        return (self.widths(short) * np.where(np.isinf(price), 0.0, price)).sum(axis=(0, 2))


@dataclass(frozen=True)
class Kinds:
    """The products. `within[k, j]` says that j is k, or counts for it.

    A `plain` one stands for the requirements that name no product.
    """

    name: Objects
    up: Flags
    response_h: Floats
    regulation: Flags
    shares_ramp: Objects
    within: Flags
    plain: Flags

    def __len__(self) -> int:
        return len(self.name)

    def of(self, way: str) -> Flags:
        return self.up == (way == "up")


@dataclass(frozen=True)
class ProductOffers:
    """Products by periods by units.

    `most` limits a running unit's award. `response` limits that with the better products, and
    `offline` the same for a unit that is off; it is NaN where none is offered.
    """

    price: Floats
    most: Floats
    response: Floats
    offline: Floats
    total: Floats  # up and down in place of products: the most reserve of all kinds together


@dataclass(frozen=True)
class Regulation:
    """Periods by units. Only a `ranged` unit has a state of regulating, which is NaN in `given`
    where the market chooses it. `top` and `bottom` are the MW of its range that it then gives
    up."""

    ranged: Flags
    top: Floats
    bottom: Floats
    cost: Floats
    given: Floats


@dataclass(frozen=True)
class ProductRequirements:
    """`stacked[r, s]` says that r comes on top of s, or is s.

    `counts` is requirements by products by units. `zones` has the buses whose loads pay.
    """

    element: Ints
    product: Ints
    zone: Objects
    mw: Floats
    stacked: Flags
    counts: Flags
    shortage: Shortage
    zones: dict[int, Ints]

    def held(self, awards: Floats) -> Floats:
        """Periods by requirements, from products by periods by units."""
        return np.einsum("rku,ktu->tr", self.counts, awards)

    def award_prices(self, duals: Floats) -> Floats:
        """Products by periods by units: an award earns the price of each row that it counts in."""
        return np.einsum("rku,tr->ktu", self.counts, duals)


@dataclass(frozen=True)
class Products:
    kinds: Kinds
    offers: ProductOffers
    regulation: Regulation
    required: ProductRequirements

    def of_periods(self, rows: slice) -> "Products":
        def cut(part: Any, names: Iterable[str] = ()) -> Any:
            names = names or [own.name for own in fields(part)]
            return replace(part, **{name: getattr(part, name)[..., rows, :] for name in names})

        required = replace(cut(self.required, ["mw"]), shortage=cut(self.required.shortage))
        return Products(self.kinds, cut(self.offers), cut(self.regulation), required)

    def without(self, units: Flags) -> "Products":
        """These units offer nothing while they run."""
        most = np.where(units, 0.0, self.offers.most)
        return replace(self, offers=replace(self.offers, most=most))

    def regulating(self, given: Floats) -> "Products":
        return replace(self, regulation=replace(self.regulation, given=given))
