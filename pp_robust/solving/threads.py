"""Running HiGHS without touching the caller's own use of it.

The first run on a thread starts a pool of workers, and any later run there that asks for another
number of threads fails. So no run of ours may leave a pool on the caller's thread.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import highspy
from scipy import optimize


def run_small(highs: highspy.Highs) -> None:
    """On this thread, since starting another would cost more than the LP."""
    highs.setOptionValue("threads", 1)
    refused = highs.run() == highspy.HighsStatus.kError
    highs.setOptionValue("threads", 0)
    if refused and highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
        highs.run()  # in the caller's larger pool, which stays
    else:
        highs.resetGlobalScheduler(True)


def on_own_thread(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """For a library that runs HiGHS itself. The pool ends with the thread."""
    executor = ThreadPoolExecutor(1)
    try:
        return executor.submit(function, *arguments, **options).result()
    finally:
        executor.shutdown(wait=False)


def linprog(*arguments: Any, **options: Any) -> Any:
    """SciPy's, which has a HiGHS of its own."""
    return on_own_thread(optimize.linprog, *arguments, **options)
