"""Threads that live no longer than one call, so that forks and concurrent fits are safe."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from functools import cache
from itertools import chain, islice
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_ITEMS_PER_THREAD = 4  # bounds the results that are held at once


@cache
def _container_cores() -> float:
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return math.ceil(int(quota) / int(period))
    except (OSError, ValueError):
        return math.inf


def usable_cores() -> int:
    """The cores that this process may use, which a scheduler or container may limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(cores or 1, _container_cores()))


class _SerialBlas:
    """BLAS keeps to one thread while any fit runs.

    Our products are small and already spread over threads, and on a busy machine BLAS's own
    threads wait for each other a hundred times longer than they work.
    """

    def __init__(self) -> None:
        self._reset()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._lock, self._users, self._limit = Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit.enter_context(_blas().limit(limits=1))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users = max(0, self._users - 1)
            if not self._users:
                self._limit.close()


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


serial_blas = _SerialBlas()


class Workers:
    """A pool that starts when first needed. `n_jobs` counts as in joblib, but None is all."""

    def __init__(self, n_jobs: int | None = None) -> None:
        n_jobs = -1 if n_jobs is None else n_jobs
        self.count = n_jobs if n_jobs > 0 else max(1, usable_cores() + 1 + n_jobs)
        self._pool: ThreadPoolExecutor | None = None

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Results in order, reading only a few items ahead."""
        remaining = iter(items)
        head = list(islice(remaining, 2))
        if self.count == 1 or len(head) < 2:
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
