"""Running independent jobs on every core."""

import itertools
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

Answer = TypeVar('Answer')
Progress = Callable[[str, int, int], None]  # what is being done, jobs done, jobs in all
Mapper = Callable[[Callable[..., Any], Sequence[tuple[Any, ...]]], Iterator[Any]]


class Runner(Protocol):
    def __call__(
        self, label: str, function: Callable[..., Answer], jobs: Sequence[tuple[Any, ...]]
    ) -> list[Answer]:
        """Call ``function`` with each job's arguments, and return the answers in order."""


@contextmanager
def workers(progress: Progress) -> Iterator[Runner]:
    """Yield a Runner, whose workers serve all its calls."""

    def run(
        label: str, function: Callable[..., Answer], jobs: Sequence[tuple[Any, ...]]
    ) -> list[Answer]:
        answers: list[Answer] = []
        for future in submit(function, jobs):
            progress(label, len(answers), len(jobs))
            answers.append(future.result())
        return answers

    with _pool() as submit:
        yield run


@contextmanager
def _pool() -> Iterator[Callable[..., list[Future[Any]]]]:
    """However the block ends, the workers finish their present job and go."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, 'sched_getaffinity') else None
    pool = ProcessPoolExecutor(cores, multiprocessing.get_context('spawn'), _end_with_parent)

    def submit(function: Callable[..., Any], jobs: Sequence[tuple[Any, ...]]) -> list[Future[Any]]:
        with _interrupt_ignored():
            return [pool.submit(function, *job) for job in jobs]

    try:
        yield submit
    except BrokenExecutor:
        raise ChildProcessError('a worker process was ended from outside') from None
    finally:
        with _interrupt_ignored():
            pool.shutdown(cancel_futures=True)


@contextmanager
def _interrupt_ignored() -> Iterator[None]:
    """A worker that starts meanwhile inherits this for good, so Ctrl-C reaches only its parent."""
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _end_with_parent() -> None:
    """A parent that is killed cannot shut its pool down, so each worker watches for that."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def every_core(worthwhile: bool) -> Iterator[Mapper]:
    """Yield what answers jobs in order, as they finish. Starting the workers takes a second."""
    if not worthwhile:
        yield itertools.starmap
        return
    with _pool() as submit:
        yield lambda function, jobs: (future.result() for future in submit(function, jobs))
