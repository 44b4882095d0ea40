"""Sharing array work between cores. NumPy lets go of Python's lock, so plain threads will do."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS before the controller looks for it)
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_most_threads = 8
_NAME = "nszd-gis-core"
# Fewer items than this do not repay the starting of threads.
_FEWEST_ITEMS = 4


@cache
def blas() -> ThreadpoolController:
    """The switch for the threads of NumPy's and SciPy's linear algebra."""
    return ThreadpoolController()


def use_one() -> None:
    """Keep to one core, for a process that shares the machine with others like it."""
    global _most_threads
    _most_threads = 1
    blas().limit(limits=1)


def cores() -> int:
    """How many cores this process is allowed to use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_all_cores(work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """``work`` for each item, in order. BLAS is held to one thread, or the two kinds would compete."""
    items = list(items)
    if threading.current_thread().name.startswith(_NAME):
        # Work that has been shared out once is not shared out again.
        return [work(item) for item in items]
    thread_count = min(cores(), _most_threads)
    with blas().limit(limits=1):
        if len(items) < _FEWEST_ITEMS or thread_count == 1:
            return [work(item) for item in items]
        pool = ThreadPoolExecutor(thread_count, _NAME)
        try:
            return list(pool.map(work, items))
        finally:
            pool.shutdown(cancel_futures=True)


def chunks(count: int, partner_count: int, cells: int = 130_000, least: int = 16) -> Iterator[slice]:
    """Slices of ``count`` things, sized so that each one's table against its partners fits in cache."""
    step = max(least, cells // max(partner_count, 1))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))
