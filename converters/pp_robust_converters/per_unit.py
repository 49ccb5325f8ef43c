"""Per-unit bases of power and price, and the dimension of each column.

Solvers and tolerances suit numbers such as 100 MW at 30 per MWh. A market of a few kW, or in won,
is brought to that size by powers of ten.
"""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np


class Dimension(NamedTuple):
    """The exponents of power and of price."""

    power: float
    price: float


NONE, POWER, PRICE, MONEY = Dimension(0, 0), Dimension(1, 0), Dimension(0, 1), Dimension(1, 1)
SQUARE_COST = Dimension(-1, 1)

# The first pattern that matches a column's whole name counts.
_COLUMNS = (
    (r"lmp_side|price_unique|co2_t_per_mwh", NONE),
    (r"co2(_worst)?_t", POWER),
    (r"(charge_cost|discharge_cost|final_value)_per_mwh", PRICE),
    (r"cp2_eur_per_mw2", SQUARE_COST),
    (r"reserve_(up|down)_cost", PRICE),
    (r"cp1_eur_per_mw|marginal_cost|u?lmp(_.*)?|ump_.*|(.*_)?price(_.*)?", PRICE),
    (r"(.*_)?(mw|mwh|mva|mvar|kw|mw_per_h)", POWER),
    # With the same ohms, power goes with the square of voltage and of current.
    (r".*_(kv|ka)", Dimension(0.5, 0)),
    (r"(.*_)?cost|cost_error|cp0_eur|(lower|upper)_bound|amount|revenue|profit|uplift", MONEY),
    (r"surplus|credits|congestion_rent|shortfall|transmission_reserve|cover|unfunded", MONEY),
)
_DIGITS = 14


def dimension_of(column: str) -> Dimension:
    return next((own for pattern, own in _COLUMNS if re.fullmatch(pattern, column)), NONE)


@dataclass(frozen=True)
class Base:
    """One per unit is 10^`power` MW, and 10^`price` per MWh."""

    power: int = 0
    price: int = 0

    @classmethod
    def around(cls, mw: float, price: float) -> "Base":
        """For these typical values. Power goes in steps of 1000, and stays as it is from 1 MW to
        20 GW; the price comes to lie between 10 and 100."""
        power = 0
        if mw > 0 and not 1 <= mw < 2e4:
            power = 3 * math.floor(math.log10(mw) / 3 + 1e-9)
        return cls(power, math.floor(math.log10(price) + 1e-9) - 1 if price > 0 else 0)

    def __bool__(self) -> bool:
        return bool(self.power or self.price)

    @property
    def inverse(self) -> "Base":
        return Base(-self.power, -self.price)

    def of(self, dimension: Dimension) -> float:
        return float(10.0 ** (self.power * dimension.power + self.price * dimension.price))

    def times(self, values: Any, dimension: Dimension) -> Any:
        """From per unit. A round number stays round, so that a tie stays a tie."""
        factor = self.of(dimension)
        if factor == 1:
            return values
        scaled = np.asarray(values, float) * factor
        plain = (np.abs(scaled) > 1e-8) & (np.abs(scaled) < 1e13)
        shift = 10.0 ** (_DIGITS - 1 - np.floor(np.log10(np.abs(np.where(plain, scaled, 1.0)))))
        rounded = np.where(plain, np.round(scaled * shift) / shift, scaled)
        return rounded if rounded.ndim else float(rounded)
