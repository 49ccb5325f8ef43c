"""Checks on the arguments of a fit, and on the length of its history."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pp_robust.uncertainty.fitted.days import History, Layout
from pp_robust.uncertainty.fitted.trials import held_out
from pp_robust_converters.arrays import Floats
from pp_robust_converters.errors import InputError, listing, suggest
from pp_robust_converters.store.arguments import number

MOST_SAMPLES = 100_000
_LEAST_DAYS = 30
_LEAST_DAYS_PER_FARM = 10


def share(name: str, value: object) -> float:
    if number(name, value, 0, 1) == 0:
        raise InputError(f"{name} is 0. Give a share above 0, such as 0.9.")
    return number(name, value)


def one_of(name: str, value: object, known: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in known:
        raise InputError(f"{name} is {value!r}. {suggest(value, known)}")


def coverage(value: object, of: object) -> float:
    one_of("coverage_of", of, ("periods", "days"))
    return share("coverage", value)


def capacities(capacity_mw: object, farms: pd.Index) -> Floats:
    if isinstance(capacity_mw, Mapping | pd.Series):
        missing = [farm for farm in farms if farm not in capacity_mw]
        if missing:
            raise InputError(f"capacity_mw has no entry for {listing(missing)}. Add it.")
        values = [capacity_mw[farm] for farm in farms]
    elif isinstance(capacity_mw, list | tuple | np.ndarray) and np.ndim(capacity_mw):
        values = list(capacity_mw)
    else:
        values = [capacity_mw] * len(farms)
    if len(values) != len(farms):
        raise InputError(f"capacity_mw has {len(values)} entries. Give one for each column.")
    return np.array([number("capacity_mw", value, 1e-6) for value in values])


def whose(layout: Layout, farms: list[int]) -> str:
    return "" if layout.single else f" of {listing(layout.farms[farms])}"


def enough(history: History, layout: Layout, farms: list[int]) -> None:
    """Each time of day needs enough days, and so does each pair of them."""
    least = max(_LEAST_DAYS, _LEAST_DAYS_PER_FARM * len(farms))
    known = history.known.astype(float)
    together = known.T @ known

    def clock(slot: np.intp) -> str:
        return "{:02.0f}:{:02.0f}".format(*divmod(slot * layout.minutes, 60))

    if together.min() < least:
        alone = np.diag(together)
        pair = np.unravel_index(together.argmin(), together.shape)
        slots = [alone.argmin()] if alone.min() < least else list(pair)
        raise InputError(
            f"The history{whose(layout, farms)} is too short: {together[slots[0], slots[-1]]:.0f} "
            f"days have a forecast and an actual value at {' and '.join(map(clock, slots))}. Give "
            f"at least {least}, and better a year."
        )
    for rest, _ in held_out(history):
        days = rest.known.sum(axis=0)
        if days.min() < least / 2:
            raise InputError(
                f"The history{whose(layout, farms)} has values at {clock(days.argmin())} in one "
                "short stretch only. Fill the gaps, or give that stretch alone."
            )
