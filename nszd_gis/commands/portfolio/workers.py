"""Running jobs on this machine's cores, or on a Dask cluster. Both yield each job's number and outcome."""

import gc
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from functools import cache

from nszd_gis.base.errors import InputError
from nszd_gis.commands.portfolio.job import Job, Outcome, run_job
from nszd_gis.spatial import threads

PATIENCE_S = 20
_DIED = Outcome("failed", "Its process died, perhaps for lack of memory. Run this site alone.")


def _prepare_worker(is_one_of_several: bool) -> None:
    # The search for garbage is left to the end of each site, apart from a site that makes a great deal of it.
    gc.set_threshold(200_000)
    if is_one_of_several:
        threads.use_one()


@cache
def _freeze_once() -> None:
    """Leave what survives the first job, which is the libraries, out of later searches for garbage.

    Frozen objects are never collected, so freezing after each job would keep whatever the libraries' caches held.
    """
    gc.freeze()


def _run_and_tidy(job: Job) -> Outcome:
    """Run a job in a worker and free its memory."""
    outcome = run_job(job)
    gc.collect()
    _freeze_once()
    return outcome


def _in_pool(jobs: dict[int, Job], count: int) -> Iterator[tuple[int, Outcome]]:
    """Jobs that a dying process takes with it are not yielded."""
    others = set(multiprocessing.active_children())
    # Forking a process that has BLAS threads can hang.
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _prepare_worker, (count > 1,))
    try:
        futures = {pool.submit(_run_and_tidy, job): number for number, job in jobs.items()}
        for future in as_completed(futures):
            if not isinstance(future.exception(), BrokenProcessPool):
                yield futures[future], future.result()
    except BrokenProcessPool:
        pass
    except BaseException:
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def on_this_machine(jobs: list[Job], count: int | None) -> Iterator[tuple[int, Outcome]]:
    """Run ``count`` jobs at a time, by default one for each core. A process that dies fails only its own job."""
    left, count = dict(enumerate(jobs)), min(count or threads.cores(), len(jobs), 60)
    while left:
        for number, outcome in _in_pool(dict(left), count):
            del left[number]
            yield number, outcome
        # If a process died, it was on one of the first jobs left. Alone, each shows whether it is to blame.
        for number in list(left)[:count]:
            yield number, dict(_in_pool({number: left.pop(number)}, 1)).get(number, _DIED)


def on_cluster(jobs: list[Job], address: str) -> Iterator[tuple[int, Outcome]]:
    """The scheduler gives the jobs of a worker that dies to the others."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. In the clone of nszd-gis, run: pip install ".[dask]"') from None
    try:
        client = distributed.Client(address, timeout=PATIENCE_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: there is no answer ({error}). Check the address.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=PATIENCE_S)
        except TimeoutError:
            raise InputError(f"--scheduler {address}: it has no workers. Start one with: dask worker ADDRESS") from None
        futures = {future: number for number, future in enumerate(client.map(run_job, jobs, pure=False))}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = Outcome("failed", f"The cluster could not run it ({type(error).__name__}: {error}).")
            yield futures[future], outcome
