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
_most = 8
_NAME = "nszd-gis-core"


@cache
def blas() -> ThreadpoolController:
    return ThreadpoolController()


def use_one() -> None:
    """For a process that shares the machine with others like it."""
    global _most
    _most = 1
    blas().limit(limits=1)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_all_cores(work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """``work`` for each item, in order. BLAS is held to one thread, or the two kinds would compete."""
    items = list(items)
    if threading.current_thread().name.startswith(_NAME):
        return [work(item) for item in items]
    with blas().limit(limits=1):
        if len(items) < 4 or min(cores(), _most) == 1:
            return [work(item) for item in items]
        pool = ThreadPoolExecutor(min(cores(), _most), _NAME)
        try:
            return list(pool.map(work, items))
        finally:
            pool.shutdown(cancel_futures=True)


def chunks(count: int, partner_count: int, cells: int = 130_000, least: int = 16) -> Iterator[slice]:
    """Slices of ``count`` things, sized so that each one's table against its partners fits in cache."""
    step = max(least, cells // max(partner_count, 1))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))
