"""What it costs to fall short of each row of `net.market_reserve`."""

import re

import numpy as np

from pp_robust.verification.facts.inputs import Inputs
from pp_robust.verification.tolerances import AT_LIMIT_MW
from pp_robust_converters.arrays import Floats, Ints


class ShortagePrices:
    """Steps by periods by rows: each runs from the `end` before it to its own."""

    def __init__(self, inputs: Inputs, rows: Ints | None, option: float) -> None:
        """Without `rows`, for one requirement that the net does not state."""
        table, shape = "market_reserve", (inputs.periods, 1 if rows is None else len(rows))
        ends, prices, last = [np.zeros(shape)], [np.zeros(shape)], np.full(shape, option)
        if rows is not None:
            found = (re.fullmatch(r"step_(\d+)_mw", str(own)) for own in inputs.table(table))
            for step in sorted(int(own[1]) for own in found if own):
                ends.append(ends[-1] + inputs.static(table, f"step_{step}_mw", 0)[rows])
                prices.append(np.fmax(prices[-1], inputs.static(table, f"step_{step}_price")[rows]))
            last = inputs.varying(table, "shortage_price", option)[:, rows]
            last = np.where(inputs.flags(table, "hard", False)[rows], np.inf, last)
        self.start = np.array(ends)
        self.end = np.array([*ends[1:], np.full(shape, np.inf)])
        self.price = np.array([*prices[1:], np.maximum(last, prices[-1])])

    @property
    def allowed(self) -> Floats:
        """The most MW that may be missing."""
        return np.where(np.isinf(self.price), 0, self.end).max(axis=0)

    def cost(self, short: Floats) -> Floats:
        """Per hour, of each period."""
        used = np.clip(short, self.start, self.end) - self.start
        return (used * np.where(np.isinf(self.price), 0, self.price)).sum(axis=(0, 2))

    def last(self, short: Floats) -> Floats:
        """The price of the last MW that is missing, or 0."""
        used = (short > self.start + AT_LIMIT_MW) & (self.end > self.start)
        return np.where(used, self.price, 0).max(axis=0)

    def following(self, short: Floats) -> Floats:
        """The price of the next."""
        left = (short < self.end - AT_LIMIT_MW) & (self.end > self.start)
        return np.where(left, self.price, np.inf).min(axis=0)
