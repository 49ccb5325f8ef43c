"""The one deadline of a call, and its progress line."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from pp_robust_converters.errors import MarketError

_QUIET_SECONDS = 2.0


class OutOfTime(Exception):
    """The deadline has passed."""


class Clock:
    """`progress=None` shows progress on a terminal, once a run turns out to be long."""

    def __init__(self, seconds: float = math.inf, progress: bool | None = False) -> None:
        self._start, self._seconds = time.monotonic(), seconds
        self._line = tqdm(
            desc="reading the net",
            bar_format="pp_robust [{elapsed}] {desc}",
            disable=None if progress is None else not progress,
            delay=0 if progress else _QUIET_SECONDS,
            leave=False,
            miniters=0,
        )

    @contextmanager
    def running(self, missed: str) -> Iterator["Clock"]:
        """For a whole call. At the deadline, the user's error begins with the words `missed`."""
        limit = f"time_limit_s = {self._seconds:g}"
        try:
            yield self
        except OutOfTime:
            raise MarketError(f"{missed} within {limit}. Allow more time.") from None
        finally:
            self._line.close()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    def keep_back(self, seconds: float) -> None:
        """Bring the deadline forward, for work that cannot be cut short."""
        self._seconds -= seconds

    @contextmanager
    def share(self, share: float) -> Iterator[None]:
        """Give a block only this share of the time that is left; infinity lifts the deadline."""
        whole = self._seconds
        self._seconds = math.inf if share == math.inf else self.elapsed + share * self.left()
        try:
            yield
        finally:
            self._seconds = whole

    def left(self) -> float:
        """Seconds to the deadline. Raises `OutOfTime` when there are none."""
        self.show()
        if self.elapsed >= self._seconds:
            raise OutOfTime
        return self._seconds - self.elapsed

    def show(self, stage: str | None = None) -> None:
        if stage:
            self._line.set_description_str(stage, refresh=False)
        self._line.update(0)
