"""The colours that all pictures share."""

import numpy as np

# Paul Tol's "muted" scheme, which colour-blind readers can tell apart.
COLOURS = (
    "#332288", "#88CCEE", "#44AA99", "#117733", "#999933", "#DDCC77", "#CC6677", "#882255",
    "#AA4499",
)  # fmt: skip
INK, GREY, ALARM = "#222222", "#BBBBBB", "#CC3311"
BINDING = "#0077BB"
# For prices beyond the scale.
ABOVE, BELOW = "#1A0033", "#00A087"

# From Cynthia Brewer's schemes YlOrRd and Blues, without their palest steps.
_WARM = ("#FFEDA0", "#FED976", "#FEB24C", "#FD8D3C", "#FC4E2A", "#E31A1C", "#B10026")
_COLD = ("#DEEBF7", "#C6DBEF", "#9ECAE1", "#6BAED6", "#4292C6", "#2171B5", "#084594")
_ZERO = "#F2F0EA"


def price_colours(low: float, high: float) -> list[tuple[float, str]]:
    """Stops from 0 to 1. Positive prices are warm and negative ones cold, darker further from 0."""
    if low >= 0 or high <= 0:
        colours = _WARM if low >= 0 else _COLD[::-1]
        return list(zip(np.linspace(0, 1, len(colours)).tolist(), colours, strict=True))
    zero = -low / (high - low)
    cold, warm = np.linspace(0, zero, len(_COLD) + 1), np.linspace(zero, 1, len(_WARM) + 1)
    stops = [*cold.tolist(), *warm[1:].tolist()]
    return list(zip(stops, (*_COLD[::-1], _ZERO, *_WARM), strict=True))
