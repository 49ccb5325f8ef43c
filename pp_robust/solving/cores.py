"""Independent solves on several cores. HiGHS releases Python's lock, so threads will do.

A result must never depend on the number of cores: each task keeps its own solver objects, and what
the tasks find is used in their order.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_Task = TypeVar("_Task")
_Found = TypeVar("_Found")

_MOST = 8  # with more, threads wait for Python's lock
_allowed: ContextVar[int | None] = ContextVar("threads", default=None)


def available() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def using(threads: int | None) -> Iterator[None]:
    """So many threads within this block; None leaves the number as it is."""
    token = _allowed.set(threads or _allowed.get())
    try:
        yield
    finally:
        _allowed.reset(token)


def threads() -> int:
    return _allowed.get() or min(available(), _MOST)


def in_parallel(function: Callable[[_Task], _Found], tasks: Iterable[_Task]) -> list[_Found]:
    """What the function gives for each task, in order. The first task's error is raised."""
    tasks = list(tasks)
    count = min(threads(), len(tasks))
    if count <= 1:
        return [function(task) for task in tasks]
    pool = ThreadPoolExecutor(count, initializer=_allowed.set, initargs=(1,))
    try:
        return list(pool.map(function, tasks))
    except Exception:
        pool.shutdown(cancel_futures=True)  # the tasks' solvers may be used again
        raise
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C does not wait
