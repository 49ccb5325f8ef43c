"""Independent runs, here or on an executor. Each comes back once, as soon as it is done."""

import itertools
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Future,
    ProcessPoolExecutor,
    wait,
)
from multiprocessing.connection import Connection
from typing import Any

from pp_robust.solving import cores
from pp_robust_converters.errors import InputError, MarketError
from pp_robust_converters.store.arguments import number

Results = Generator[tuple[int, Any], None, None]

_IN_FLIGHT = 1000  # a cluster holds a copy of the inputs for each
_ATTEMPTS = 3


def check_workers(executor: Any, workers: int | None) -> None:
    if executor is not None and workers is not None:
        raise InputError("Give executor or workers, not both.")
    if workers is not None and number("workers", workers, 1) % 1:
        raise InputError(f"workers is {workers!r}. Give a whole number of processes.")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(
            f"executor is {executor!r}. Give a concurrent.futures executor or a Dask client, or "
            "workers=1 to run in this process."
        )


def run_all(
    job: Callable[[Any], Any], tasks: Mapping[int, Any], executor: Any, workers: int | None
) -> Results:
    """Each task's number and result, in the order in which they finish."""
    if executor is not None:
        return _elsewhere(executor, job, tasks)
    count = min(int(workers or cores.available()), len(tasks))
    if count <= 1:
        return ((key, job(task)) for key, task in tasks.items())
    return _in_processes(job, dict(tasks), count)


def _on(executor: Any, job: Callable[[Any], Any], tasks: Mapping[int, Any]) -> Results:
    waiting = iter(tasks.items())
    running: dict[Future[Any], int] = {}
    try:
        while True:
            for key, task in itertools.islice(waiting, _IN_FLIGHT - len(running)):
                running[executor.submit(job, task)] = key
            if not running:
                return
            done = wait(running, return_when=FIRST_COMPLETED).done
            # Results first, so that none is lost to another run's failure.
            for future in sorted(done, key=lambda own: own.cancelled() or bool(own.exception())):
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()


def _elsewhere(executor: Any, job: Callable[[Any], Any], tasks: Mapping[int, Any]) -> Results:
    if hasattr(executor, "get_executor"):  # a Dask client, which repeats a dead worker's runs
        executor = executor.get_executor(pure=False)
    try:
        yield from _on(executor, job, tasks)
    except Exception as error:
        lost = isinstance(error, BrokenExecutor | CancelledError)
        if not lost and not type(error).__module__.startswith("distributed"):
            raise
        raise MarketError(
            f"The executor gave up ({type(error).__name__}: {error}). With a folder, the finished "
            "runs are saved, and the same call resumes on a new executor."
        ) from error


def _in_processes(job: Callable[[Any], Any], left: dict[int, Any], count: int) -> Results:
    """A pool that loses a worker is replaced, for as long as runs keep finishing."""
    # Not forked: a child would inherit the solver's thread pool without its threads.
    context, fruitless = multiprocessing.get_context("spawn"), 0
    while left:
        lifeline, holder = context.Pipe(duplex=False)
        pool = ProcessPoolExecutor(min(count, len(left)), context, _watch, (lifeline,))
        try:
            for key, result in _on(pool, job, dict(left)):
                del left[key]
                fruitless = 0
                yield key, result
        except BrokenExecutor as error:
            _release(pool)
            fruitless += 1
            if fruitless == _ATTEMPTS:
                raise MarketError(
                    f"The worker processes died {_ATTEMPTS} times with no run finished. A script "
                    "must call sweep under `if __name__ == '__main__':`. If yours does, memory "
                    "may be short: give fewer workers, or workers=1."
                ) from error
        finally:
            if left:
                holder.close()
            pool.shutdown()
            holder.close()
            lifeline.close()


def _release(pool: Any) -> None:
    """Early releases of Python 3.11 wait for ever to send a broken pool its next task."""
    if sys.version_info < (3, 11, 7) and (queue := pool._call_queue) is not None:
        queue._reader.close()


def _watch(lifeline: Connection) -> None:
    """End this worker, even in a long solve, once the study stops or is killed."""

    def end() -> None:
        try:
            lifeline.poll(None)
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end, daemon=True).start()
