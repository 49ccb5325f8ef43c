"""What the security market reads beyond the shared model."""

from dataclasses import dataclass

from pp_robust_converters.arrays import Flags, Floats, Ints, Objects


@dataclass(frozen=True)
class Bids:
    """`unit`, `demand` and `reserve_type` are positions, or -1. A self-schedule's price is NaN.

    A bid whose unit or load is out of service is not `live`. A reserve bid's `mw` may be infinite.
    """

    element: Ints
    name: Objects
    kind: Objects
    live: Flags
    unit: Ints
    demand: Ints
    reserve_type: Ints
    mw: Floats
    price: Floats
    security: Floats

    def __len__(self) -> int:
        return len(self.element)


@dataclass(frozen=True)
class ReserveTypes:
    """`usable` is classes of contingency by types."""

    name: list[str]
    response_h: Floats
    usable: Flags


@dataclass(frozen=True)
class Contingency:
    """The positions of what is lost, and of its class in `ReserveTypes.usable`."""

    name: str
    kind: int
    branches: Ints
    units: Ints


@dataclass(frozen=True)
class Security:
    """The shares are of the system's generation and reserve that a unit's outage takes, or NaN."""

    bids: Bids
    reserve_types: ReserveTypes
    contingencies: list[Contingency]
    demand_security: Floats
    unit_security: Floats
    generation_share: Floats
    reserve_share: Floats
    slack_weight: Floats  # by node
