"""The options of `clear`: their defaults, their checks, and storing them on a net."""

import dataclasses
import inspect
import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypedDict, TypeVar, Unpack, get_args

from pp_robust_converters.errors import InputError, suggest

# The command line makes its flags from this file, and must not wait for pandapower to do so.
if TYPE_CHECKING:
    from pandapower import pandapowerNet

_Function = TypeVar("_Function", bound=Callable[..., Any])
MARKETS = ("day_ahead", "worst_case", "real_time", "security")
OWN_OPTIONS = {
    "day_ahead": ("pricing", "storage_reserve", "line_security", "recourse", "decomposition"),
    "worst_case": ("wind_budget", "load_budget", "ramp_limits", "reserve_cost", "line_security"),
    "real_time": (
        "ramping",
        "settle",
        "policy_memory",
        "reserve_pricing",
        "line_security",
        "settle_ftrs",
    ),
    "security": ("demand_reserve", "generator_outage", "slack_weights", "period_ramps"),
}


class Keywords(TypedDict, total=False):
    """What a caller may give, as an editor completes it. None asks for the default."""

    period_minutes: float | None
    budget: float | None
    uncertainty_scale: float | None
    cost_segments: int | Literal["exact"] | None
    mip_gap: float | None
    time_limit_s: float | None
    shortage_price: float | None
    reserve_shortage_price: float | None
    co2_price: float | None
    solver: str | None
    progress: bool | None
    pricing: Literal["fixed", "relaxed", "convex_hull"] | None
    storage_reserve: Literal["period", "horizon", "none"] | None
    line_security: bool | None
    wind_budget: float | None
    load_budget: float | None
    ramp_limits: Literal["all", "separate", "none"] | None
    reserve_cost: bool | None
    ramping: Literal["robust", "frp"] | None
    settle: Literal["all", "first"] | None
    policy_memory: int | None
    reserve_pricing: Literal["unit", "nodal"] | None
    losses: bool | None
    angle_limits: bool | None
    demand_reserve: Literal["service_security", "bids"] | None
    generator_outage: Literal["fractions", "exact"] | None
    slack_weights: Literal["load", "generation", "uniform", "slack"] | None
    period_ramps: bool | None
    settle_ftrs: bool | None
    uplift: bool | None
    recourse: Literal["two_stage", "multistage"] | None
    decomposition: bool | None
    threads: int | None


class MarketKeywords(Keywords, total=False):
    market: str | None


@dataclass(frozen=True)
class Options:
    """The options of a run, checked and with their defaults. `clear` says what each means."""

    market: str = "day_ahead"
    period_minutes: float | None = None
    budget: float = math.inf
    uncertainty_scale: float = 1.0
    cost_segments: int | str | None = None
    mip_gap: float = 1e-3
    time_limit_s: float = math.inf
    shortage_price: float | None = None
    reserve_shortage_price: float | None = None
    solver: str = "highs"
    progress: bool | None = None
    pricing: str = "fixed"
    storage_reserve: str = "period"
    line_security: bool = True
    wind_budget: float | None = None
    load_budget: float | None = None
    ramp_limits: str = "all"
    reserve_cost: bool = True
    ramping: str = "robust"
    settle: str = "all"
    policy_memory: int = 0
    reserve_pricing: str = "unit"
    losses: bool = False
    demand_reserve: str = "service_security"
    generator_outage: str = "fractions"
    slack_weights: str = "load"
    co2_price: float = 0.0
    period_ramps: bool = False
    angle_limits: bool = False
    settle_ftrs: bool = False
    uplift: bool = False
    recourse: str = "two_stage"
    decomposition: bool | None = None
    threads: int | None = None

    @property
    def own(self) -> dict[str, Any]:
        """The options that only this market has."""
        return {name: getattr(self, name) for name in OWN_OPTIONS.get(self.market, ())}

    @property
    def multistage(self) -> bool:
        return self.market == "day_ahead" and self.recourse == "multistage"

    @property
    def segments(self) -> int:
        """The chords of each quadratic, where it is cut."""
        return self.cost_segments if isinstance(self.cost_segments, int) else 5

    @property
    def reserve_penalty(self) -> float | None:
        """By default below the price of shedding, so that load is not shed to make reserve."""
        if self.reserve_shortage_price is None and self.shortage_price is not None:
            return self.shortage_price / 2
        return self.reserve_shortage_price


_NUMBERS: dict[str, tuple[Callable[[float], bool], str]] = {
    "period_minutes": (lambda x: 0 < x < math.inf, "a positive number of minutes"),
    "budget": (lambda x: x >= 0, "0 or more"),
    "wind_budget": (lambda x: x >= 0, "a number of periods, 0 or more"),
    "load_budget": (lambda x: x >= 0, "a number of periods, 0 or more"),
    "uncertainty_scale": (lambda x: 0 <= x < math.inf, "a finite number, 0 or more"),
    "cost_segments": (
        lambda x: 1 <= x <= 1000 and x % 1 == 0,
        "a whole number from 1 to 1000, or 'exact'",
    ),
    "policy_memory": (lambda x: 0 <= x < math.inf and x % 1 == 0, "a whole number, 0 or more"),
    "threads": (lambda x: 1 <= x < math.inf and x % 1 == 0, "a whole number, 1 or more"),
    "co2_price": (lambda x: 0 <= x < math.inf, "a price per tonne, 0 or more"),
    "mip_gap": (lambda x: 0 <= x < 1, "a share from 0 to below 1, such as 0.001 for 0.1%"),
    "time_limit_s": (lambda x: x > 0, "a positive number of seconds"),
    "shortage_price": (lambda x: 0 < x < math.inf, "a positive price per MWh"),
    "reserve_shortage_price": (lambda x: 0 < x < math.inf, "a positive price per MWh"),
}


def with_options(function: _Function) -> _Function:
    """Show each option in the signature, which `help` and a notebook's completion read."""
    signature, options = inspect.signature(function), inspect.signature(Options).parameters
    *named, rest = signature.parameters.values()
    added = [own for name, own in options.items() if name not in signature.parameters]
    shown = [*named, *(own.replace(kind=own.KEYWORD_ONLY) for own in added), rest]
    vars(function)["__signature__"] = signature.replace(parameters=shown)
    return function


@with_options
def set_options(net: "pandapowerNet", **options: Unpack[MarketKeywords]) -> None:
    """Store options on the net, to be saved with it. Arguments of `clear` win over them.

    Parameters
    ----------
    net : pandapowerNet
        Changed in place.
    market : str, optional
        The market that `clear` runs by default.
    **options
        Those of `clear`. None removes one.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If an option is unknown, or its value is faulty.

    Examples
    --------
    >>> pp_robust.set_options(pp_robust.cases.six_bus(), budget=1, shortage_price=1000)
    """
    from pp_robust_converters.store.settings import check_net, read_options, write_options

    check_net(net)
    write_options(net, _checked({**read_options(net), **options}))


def resolve(net: "pandapowerNet", given: Mapping[str, Any]) -> Options:
    """The stored options under the given ones; a given `None` asks for the default."""
    from pp_robust_converters.store.settings import read_options

    stated = _checked({**read_options(net), **given})
    if stated.get("market") in ("worst_case", "real_time"):
        stated.setdefault("line_security", False)
    options = Options(**stated)
    if options.multistage and options.storage_reserve == "period":
        if "storage_reserve" in stated:
            raise InputError(
                "storage_reserve='period' lets one call empty a storage, and recourse='multistage' "
                "must follow every path. Leave storage_reserve out, or give 'horizon' or 'none'."
            )
        options = dataclasses.replace(options, storage_reserve="horizon")
    for market, names in OWN_OPTIONS.items():
        if market != options.market:
            for name in names:
                if given.get(name) is not None and name not in options.own:
                    raise InputError(
                        f"The option {name} is another market's. Add market='{market}'."
                    )
    return options


def _checked(options: Mapping[str, Any]) -> dict[str, Any]:
    known = [field.name for field in dataclasses.fields(Options)]
    for name in options:
        if name == "hook":
            raise InputError("A hook is code, and is never stored on a net. Pass it to clear.")
        if name not in known:
            raise InputError(f"There is no option '{name}'. {suggest(name, known)}")
    return {name: _value(name, value) for name, value in options.items() if value is not None}


def _value(name: str, value: Any) -> Any:
    kind = get_args(MarketKeywords.__annotations__[name])[0]
    if name == "cost_segments" and isinstance(value, str) and value == "exact":
        return value
    if name in _NUMBERS:
        valid, wanted = _NUMBERS[name]
        if isinstance(value, numbers.Real) and not isinstance(value, bool) and valid(float(value)):
            whole = name in ("cost_segments", "policy_memory", "threads")
            return int(float(value)) if whole else float(value)
    elif kind is bool:
        import numpy as np

        wanted = "True or False"
        if isinstance(value, bool | np.bool_):
            return bool(value)
    else:
        wanted, choices = "a name", MARKETS if name == "market" else get_args(kind)
        if isinstance(value, str):
            if choices and value not in choices:
                raise InputError(f"There is no {name} '{value}'. {suggest(value, choices)}")
            return value
    raise InputError(f"The option {name} is {value!r}. Give {wanted}.")
