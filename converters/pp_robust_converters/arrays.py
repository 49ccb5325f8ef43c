"""Short names for array types, and two ways to combine arrays."""

import dataclasses
from collections.abc import Sequence
from typing import Any, TypeVar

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


Part = TypeVar("Part")


def joined(parts: Sequence[Part]) -> Part:
    """Dataclasses of arrays as one, element after element."""
    first: Any = parts[0]
    return type(first)(
        **{
            field.name: None
            if getattr(first, field.name) is None
            else np.concatenate([getattr(part, field.name) for part in parts], axis=-1)
            for field in dataclasses.fields(first)
        }
    )
