"""How long work says where it is. Low layers report; whoever owns the terminal listens."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from gpucat.text import printable

Listener = Callable[[str, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(activity: str, fraction: float | None = None) -> None:
    """Say what is being done, and how much of it is finished if that is known."""
    if listener := _listener.get():
        listener(activity, fraction)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def progress_bar(delay: float = 0.0) -> Iterator[None]:
    """Draw reports on standard error. With a `delay`, only on a terminal and after so long."""
    bar = _Bar()
    timer = threading.Timer(delay, bar.start, [True])
    if not delay:
        bar.start(False)
    elif sys.stderr is not None and sys.stderr.isatty():
        timer.start()
    try:
        with listening(bar.show):
            yield
    finally:
        timer.cancel()
        if timer.is_alive():
            timer.join()
        bar.stop()


class _Bar:
    """It imports Rich only when it starts, which a short command never waits for."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._latest: tuple[str, float | None] = ("Starting", None)
        self._drawing: Any = None

    def start(self, is_transient: bool) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        console = Console(stderr=True)
        if is_transient and not console.is_terminal:
            return
        drawing = Progress(
            TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn(),
            console=console, transient=is_transient, redirect_stdout=False,
        )  # fmt: skip
        drawing.add_task("")
        drawing.tasks[0].start_time = self._began
        self._drawing = drawing
        self.show(*self._latest)
        drawing.start()

    def show(self, activity: str, fraction: float | None) -> None:
        self._latest = activity, fraction
        if self._drawing is not None:
            [task] = self._drawing.tasks
            task.total = None if fraction is None else 1.0
            self._drawing.update(task.id, description=printable(activity), completed=fraction or 0)

    def stop(self) -> None:
        if self._drawing is not None:
            self._drawing.stop()
