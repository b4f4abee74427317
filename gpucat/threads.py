"""Threads that live no longer than one call, so that forks and concurrent fits are safe."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, cached_property
from itertools import chain, islice
from threading import Lock
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_QUOTA_FILES = "/sys/fs/cgroup/cpu.max", "/sys/fs/cgroup/cpu/cpu.cfs_quota_us"
_BLAS_OWNER = Lock()
_ITEMS_PER_THREAD = 4  # bounds the results that are held at once


def usable_cores() -> int:
    """The cores that this process may use, which a scheduler or container may limit.

    Importing joblib takes as long as a small fit, so it is asked only where a quota may be set.
    """
    if "LOKY_MAX_CPU_COUNT" in os.environ or any(map(_sets_a_quota, _QUOTA_FILES)):
        from joblib import cpu_count

        return int(cpu_count())
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _sets_a_quota(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            return file.read(1).isdigit()  # else "max" or "-1"
    except OSError:
        return False


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread.

    Our products are small and already spread over threads, and on a busy machine BLAS's own
    threads wait for each other far longer than they work. The limit holds for the whole process
    and must be lifted by the thread that set it, so of several fits at once only one sets it.
    """
    with ExitStack() as stack:
        if _BLAS_OWNER.acquire(blocking=False):
            stack.callback(_BLAS_OWNER.release)
            stack.enter_context(_blas().limit(limits=1))
        yield


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class Workers:
    """A pool that starts when first needed. `n_jobs` counts as in joblib, but None is all."""

    def __init__(self, n_jobs: int | None = None) -> None:
        self._n_jobs = -1 if n_jobs is None else n_jobs
        self._pool: ThreadPoolExecutor | None = None

    @cached_property
    def count(self) -> int:
        return self._n_jobs if self._n_jobs > 0 else max(1, usable_cores() + 1 + self._n_jobs)

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Results in order, reading only a few items ahead."""
        remaining = iter(items)
        head = list(islice(remaining, 2))
        if len(head) < 2 or self.count == 1:
            yield from map(task, chain(head, remaining))
            return
        pool = self._started()
        running: deque[Future[Result]] = deque()
        while head:
            running.append(pool.submit(task, head.pop(0)))
        for item in remaining:
            running.append(pool.submit(task, item))
            if len(running) > self.count + 1:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

    def share(self, task: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """As `map`, for short tasks. The caller works too, so that fewer threads need waking."""
        if len(items) < 2:
            yield from map(task, items)
            return
        for start in range(0, len(items), _ITEMS_PER_THREAD * self.count):
            yield from self._share_out(task, items[start : start + _ITEMS_PER_THREAD * self.count])

    def _share_out(self, task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        if self.count == 1 or len(items) == 1:
            return [task(item) for item in items]
        waiting, results = deque(enumerate(items)), dict[int, Result]()

        def work() -> None:
            while True:
                try:
                    index, item = waiting.popleft()
                except IndexError:
                    return
                results[index] = task(item)

        helpers = [self._started().submit(work) for _ in range(min(self.count, len(items)) - 1)]
        try:
            work()
        finally:
            waiting.clear()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        return [results[index] for index in range(len(items))]

    def _started(self) -> ThreadPoolExecutor:
        self._pool = self._pool or ThreadPoolExecutor(self.count, "gpucat")
        return self._pool

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None
