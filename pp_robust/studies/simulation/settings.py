"""The arguments of `simulate`, checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pandapower import pandapowerNet

from pp_robust.options import Options, resolve
from pp_robust_converters.errors import InputError
from pp_robust_converters.store.arguments import number


@dataclass(frozen=True)
class Settings:
    """docs/simulate.md says what each means. `options` are those of the day-ahead market."""

    window: int = 4
    step_minutes: float | None = None
    day_hours: float = 24.0
    foresight: bool = False
    surplus_price: float | None = None
    real_time: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    fast_start_h: float | None = None

    def __post_init__(self) -> None:
        if number("window", self.window, 1) % 1:
            raise InputError(f"window is {self.window!r}. Give a whole number of real-time steps.")
        for name in ("step_minutes", "day_hours", "surplus_price", "fast_start_h"):
            value = getattr(self, name)
            if (value is not None or name == "day_hours") and not number(name, value, 0):
                raise InputError(f"{name} is 0. Give a positive number.")
        if not isinstance(self.foresight, bool):
            raise InputError(f"foresight is {self.foresight!r}. Give True or False.")
        if not isinstance(self.real_time, Mapping):
            raise InputError("real_time must be a dict of options, such as {'ramping': 'frp'}.")
        if "market" in self.options or "market" in self.real_time:
            raise InputError(
                "A simulation runs the day-ahead and real-time markets. Leave market out."
            )

    def day_ahead(self, net: pandapowerNet) -> Options:
        given = {name: value for name, value in self.options.items() if name != "hook"}
        options = resolve(net, {**given, "market": "day_ahead"})
        if options.shortage_price is None:
            raise InputError(
                "A simulation needs a price for load that real time cannot serve. Give "
                "shortage_price, such as 1000 per MWh."
            )
        return options

    def rolling(self, net: pandapowerNet, day_ahead: Options) -> Options:
        """The real-time options: deterministic and at the day's prices, unless told otherwise."""
        shared = (
            "shortage_price",
            "reserve_shortage_price",
            "cost_segments",
            "solver",
            "co2_price",
            "losses",
            "angle_limits",
        )
        usual = {name: getattr(day_ahead, name) for name in shared} | {"uncertainty_scale": 0.0}
        asked = self.options.get("line_security") or day_ahead.multistage
        if asked and day_ahead.line_security and len(net.get("market_contingency", ())):
            usual["line_security"] = True
        given = {name: value for name, value in self.real_time.items() if value is not None}
        return resolve(net, {**usual, **given, "market": "real_time"})
