"""How long work says where it is. Low layers report; whoever owns the terminal listens."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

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
    """Draw reports on standard error, once the work has lasted `delay` seconds."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    text = TextColumn("{task.description}", markup=False)
    bar = Progress(
        text, BarColumn(), TimeElapsedColumn(), console=console, transient=delay > 0,
        redirect_stdout=False,
    )  # fmt: skip
    task = bar.add_task("Starting", total=None)

    def show(activity: str, fraction: float | None) -> None:
        bar.tasks[0].total = None if fraction is None else 1.0
        # A file's name may hold escape codes.
        activity = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in activity)
        bar.update(task, description=activity, completed=fraction or 0.0)

    timer = threading.Timer(delay, bar.start)
    if delay == 0:
        bar.start()
    elif console.is_terminal:
        timer.start()
    try:
        with listening(show):
            yield
    finally:
        timer.cancel()
        if timer.is_alive():
            timer.join()
        if bar.live.is_started:
            bar.stop()
