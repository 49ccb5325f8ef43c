"""Trading hubs."""

from dataclasses import dataclass

from pp_robust_converters.arrays import Floats, Ints


@dataclass(frozen=True)
class Hub:
    """`bus` has indices in `net.bus`, and their `weight` sums to 1."""

    name: str
    bus: Ints
    weight: Floats
