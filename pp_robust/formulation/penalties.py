"""The prices at which a model may fall short."""

from dataclasses import dataclass

from pp_robust.options import Options
from pp_robust_converters.arrays import Floats


@dataclass(frozen=True)
class Penalties:
    """Per MWh; None forbids the thing. Without `unit_costs`, only the penalties are paid."""

    shortage: float | None = None
    reserve_shortage: float | None = None
    imbalance: float | None = None
    unit_costs: bool = True

    @staticmethod
    def of(options: Options) -> "Penalties":
        return Penalties(options.shortage_price, options.reserve_penalty)

    @staticmethod
    def least_imbalance(may_shed: bool) -> "Penalties":
        """For a diagnosis: power may appear or vanish at any node, and nothing else counts."""
        return Penalties(0.0 if may_shed else None, imbalance=1.0, unit_costs=False)

    @staticmethod
    def least_reserve_shortage(may_shed: bool) -> "Penalties":
        return Penalties(0.0 if may_shed else None, reserve_shortage=1.0, unit_costs=False)

    def reserve_shortage_for(self, hours: float) -> float | None:
        return None if self.reserve_shortage is None else self.reserve_shortage * hours

    def cost(self, hours: float, shed: Floats, uncovered: Floats) -> Floats:
        """Of each period. `shed` is periods by loads."""
        load, reserve = self.shortage or 0.0, self.reserve_shortage or 0.0
        return hours * (load * shed.sum(axis=1) + reserve * uncovered)
