"""Checks on the arguments of the `create_*` calls."""

import math
import numbers

import pandas as pd

from pp_robust_converters.errors import InputError


def number(name: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        given = float(value)
        if math.isfinite(given) and least <= given <= most:
            return given
    span = f" from {least:g} to {most:g}" if most < math.inf else f", {least:g} or more"
    span = span if least > -math.inf else ""
    raise InputError(f"{name} is {value!r}. Give a finite number{span}.")


def optional(name: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    """NaN for None."""
    return math.nan if value is None else number(name, value, least, most)


def new_name(name: object, table: pd.DataFrame | None, stem: str) -> str:
    """A name that the table does not have yet."""
    taken = set() if table is None else set(table["name"].astype(str))
    if name is None:
        return next(
            own
            for n in range(len(taken), 2 * len(taken) + 1)
            if (own := f"{stem} {n}") not in taken
        )
    if not isinstance(name, str) or not name.strip() or name in taken:
        raise InputError(f"The name {name!r} is taken or is no text. Give each {stem} its own.")
    return name


def is_whole(value: object) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def whole(name: str, value: object, least: int, most: float = math.inf) -> int:
    if not is_whole(value) or not least <= number(name, value) <= most:
        span = f" from {least} to {most:g}" if most < math.inf else f", {least} or more"
        raise InputError(f"{name} is {value!r}. Give a whole number{span}.")
    return int(str(value))
