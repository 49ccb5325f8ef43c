"""Short names for array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Objects = NDArray[np.object_]


def shifted(grid: Any, by: int, fill: Any) -> Any:
    """Row t holds the grid's row t - by; `fill` stands for the periods outside the horizon."""
    moved = np.empty_like(grid)
    moved[:] = fill.astype(grid.dtype) if isinstance(fill, np.ndarray) else fill
    if by > 0:
        moved[by:] = grid[:-by]
    else:
        moved[:by] = grid[-by:]
    return moved
