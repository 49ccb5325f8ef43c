"""All side constraints of one clearing."""

from dataclasses import dataclass, replace

from pp_robust.formulation.side.constraints import Draft, SideConstraints
from pp_robust.formulation.side.hook import Hook, read_hook
from pp_robust.formulation.side.limits import LimitRows, add_limits
from pp_robust_converters.model import MarketModel


@dataclass(frozen=True)
class Side:
    """`hooked` says that there is a hook, even one that adds nothing."""

    constraints: SideConstraints
    limits: LimitRows | None
    hooked: bool

    def loosened(self, price: float = 1.0) -> "Side":
        """With rows that may be missed."""
        return replace(self, constraints=replace(self.constraints, elastic=price))


def read_side(
    market: MarketModel, hook: Hook | None, deviates: bool = False, lacks: tuple[str, ...] = ()
) -> Side | None:
    """None if there are none. With `deviates`, the robust limits allow for the units' moves."""
    if hook is None and market.limits is None:
        return None
    draft = Draft()
    if hook is not None:
        read_hook(draft, hook, market, lacks)
    limits = add_limits(draft, market, deviates)
    return Side(draft.finished(), limits, hook is not None)
