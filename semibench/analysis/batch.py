"""Shares the files of a batch between processes."""

import os
import signal
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from semibench.analysis.job import Failure, Outcome, Request, analyse
from semibench.errors import InputError, SemibenchError
from semibench.storage.measurement import Run

if TYPE_CHECKING:
    from ctypes import c_byte

_LARGEST_SHARE = 50
_MOST_PROCESSES = 61  # All that Windows can wait on.
_ended: "c_byte | None" = None


def analyse_all(
    files: Sequence[str | Run],
    request: Request,
    jobs: int,
    scheduler: str | None,
    progress: Callable[[int, int], None],
) -> list[Outcome]:
    """The outcome of each file, in the order given."""
    if jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}.")
    outcomes: dict[int, Outcome] = {}

    def collect(indices: Sequence[int], finished: Sequence[Outcome]) -> None:
        outcomes.update(zip(indices, finished, strict=True))
        progress(len(outcomes), len(files))

    jobs = min(jobs, len(files), _MOST_PROCESSES, 2 * (os.cpu_count() or 1))
    if scheduler is not None:
        from semibench.analysis.cluster import analyse_on_cluster

        analyse_on_cluster(files, request, scheduler, collect)
    elif jobs == 1:
        for index, file in enumerate(files):
            collect([index], [analyse(file, request)])
    else:
        _in_processes(files, request, jobs, collect)
    return [outcomes[index] for index in range(len(files))]


def shares(indices: Sequence[int], workers: int) -> list[Sequence[int]]:
    """Large enough to be worth sending, small enough to keep every worker busy to the end."""
    size = max(1, min(_LARGEST_SHARE, len(indices) // (4 * workers)))
    return [indices[start : start + size] for start in range(0, len(indices), size)]


def _in_processes(
    files: Sequence[str | Run],
    request: Request,
    jobs: int,
    collect: Callable[[Sequence[int], Sequence[Outcome]], None],
) -> None:
    """A file can kill its process, inside a library. It is then found by working one at a time."""

    def attempt(groups: Sequence[Sequence[int]], workers: int) -> list[int]:
        return _pool(files, groups, request, workers, collect)

    left = attempt(shares(range(len(files)), jobs), jobs)
    while left:
        suspects, rest = left[: 2 * jobs * _LARGEST_SHARE], left[2 * jobs * _LARGEST_SHARE :]
        suspects = attempt([[index] for index in suspects], 1)
        if suspects:
            file = files[suspects[0]]
            name = file if isinstance(file, str) else file.source
            message = "the process that worked on it died: it is damaged, or memory ran out."
            collect(suspects[:1], [Outcome(name, errors=[Failure(name, message)])])
        left = suspects[1:] + rest
        left = attempt(shares(left, jobs), jobs) if left else []


def _pool(
    files: Sequence[str | Run],
    groups: Sequence[Sequence[int]],
    request: Request,
    workers: int,
    collect: Callable[[Sequence[int], Sequence[Outcome]], None],
) -> list[int]:
    """Works through the groups of files, and returns those that a dead process left undone."""
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
    from contextlib import suppress
    from multiprocessing import get_context

    left = {index for group in groups for index in group}
    context = get_context("spawn")
    ended = context.RawValue("b")  # An Event has a lock, which a dying worker could keep.
    pool = ProcessPoolExecutor(workers, context, _start_worker, (ended,))
    try:
        try:
            for started in [pool.submit(os.getpid) for _ in range(workers)]:
                started.result()
        except BrokenExecutor as error:
            raise SemibenchError(
                "the worker processes did not start. A script that uses several jobs must do "
                'its work under if __name__ == "__main__":'
            ) from error
        futures = {}
        with suppress(BrokenExecutor):
            for group in groups:
                futures[pool.submit(_analyse_share, [files[i] for i in group], request)] = group
        for future in as_completed(futures):
            with suppress(BrokenExecutor):
                collect(futures[future], future.result())
                left.difference_update(futures[future])
    finally:
        ended.value = 1
        pool.shutdown(cancel_futures=True)
    return sorted(left)


def _start_worker(ended: "c_byte") -> None:
    """Ctrl-C is left to the parent, which then sets ``ended``."""
    global _ended
    _ended = ended
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _analyse_share(files: Sequence[str | Run], request: Request) -> list[Outcome]:
    """A share can take minutes, so it is given up between files once nobody waits for it."""
    return [analyse(file, request) for file in files if _ended is None or not _ended.value]
