"""Limits on weighted sums of flows: interfaces, and angle differences."""

from dataclasses import dataclass

from scipy import sparse

from pp_robust_converters.arrays import Floats, Ints, Objects

INTERFACE = "market_interface"


@dataclass(frozen=True)
class Flowgates:
    """lower <= weights @ flows <= upper, in MW. A hard one's `violation_price` is infinite.

    `et` is `INTERFACE`, or the table of the branch whose angle difference is limited.
    """

    et: Objects
    element: Ints
    name: Objects
    weights: sparse.csr_array
    lower: Floats
    upper: Floats
    violation_price: Floats

    def __len__(self) -> int:
        return len(self.element)
