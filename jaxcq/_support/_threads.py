"""Spread work over the cores that this process may use."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import jax
from threadpoolctl import threadpool_limits

_MOST_THREADS = 8  # beyond it the interpreter's lock leaves little to gain

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")


def most_threads() -> int:
    return min(_cores(), _MOST_THREADS)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(
    work: Callable[[Job], Outcome], jobs: Iterable[Job], threads: int | None = None
) -> Iterator[tuple[Job, Outcome]]:
    """Each job with its outcome, in order, so that sums do not depend on timing. Few outcomes wait at a time.

    If the number of `threads` is given, they divide the cores among their linear algebra.
    """
    if threads == 1:
        yield from ((job, work(job)) for job in jobs)
        return
    for_each = max(1, _cores() // threads) if threads else 1
    threads = threads or most_threads()
    is_double, device = jax.enable_x64.value, jax.default_device.value

    def with_own_settings(job: Job) -> Outcome:
        """Those that the caller made in a `with` block hold only in its thread."""
        with jax.enable_x64(is_double), jax.default_device(device):
            return work(job)

    waiting: deque[tuple[Job, Future[Outcome]]] = deque()
    with threadpool_limits(for_each), ThreadPoolExecutor(threads) as pool:
        try:
            for job in jobs:
                waiting.append((job, pool.submit(with_own_settings, job)))
                if len(waiting) > 3 * threads:
                    yield waiting[0][0], waiting.popleft()[1].result()
            while waiting:
                yield waiting[0][0], waiting.popleft()[1].result()
        finally:
            pool.shutdown(cancel_futures=True)
