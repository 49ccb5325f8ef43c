"""The errors and the warning that users see."""

import difflib
import warnings
from collections.abc import Iterable, Sequence


class MarketError(Exception):
    """The market could not be cleared. The net is as it was."""

    __module__ = "pp_robust"


class InputError(MarketError):
    """An input is wrong. The message names the place and the fix."""

    __module__ = "pp_robust"


class InfeasibleError(MarketError):
    """No schedule meets every limit.

    `period` is the worst period and `mw` its imbalance. `uncertain` is True if the forecast can
    be served and only a deviation from it cannot. `limits` lists what is in the way, as
    (table, index, limit).
    """

    __module__ = "pp_robust"

    def __init__(
        self,
        message: str,
        period: int | None = None,
        mw: float | None = None,
        uncertain: bool = False,
        limits: Sequence[tuple[str, int, str]] = (),
    ) -> None:
        super().__init__(message)
        self.period = period
        self.mw = mw
        self.uncertain = uncertain
        self.limits = list(limits)


class MarketWarning(UserWarning):
    """Something had to be assumed, or was left out."""

    __module__ = "pp_robust"


def warn_of(*notes: str) -> None:
    """One warning with all of a public call's notes, which points to the user's line."""
    if message := " ".join(dict.fromkeys(notes)):
        warnings.warn(message, MarketWarning, stacklevel=3)


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else all of them."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name), names, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(names)}."


def listing(items: Iterable[object], most: int = 6) -> str:
    """The first few items, and a count of the rest."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def check_size(count: int, most: int, what: str, advice: str) -> None:
    if count > most:
        raise InputError(f"This market has {count:,} {what}; the limit is {most:,}. {advice}")
