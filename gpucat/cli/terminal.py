"""How a command warns, fails and stops."""

import errno
import io
import os
import signal
import stat
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import NoReturn

import click

from gpucat import system
from gpucat.errors import InputError, NotedWarning, PreparationWarning
from gpucat.text import printable

PROGRESS_DELAY = 0.5

_FAILED, _MISTAKE = 1, 2
_SIGNALLED = 128  # Shells report a signal as 128 plus its number.


@contextmanager
def plain_endings() -> Iterator[None]:
    """Give warnings and foreseeable failures as single lines, and let signals unwind the stack."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    previous_handlers = {number: signal.signal(number, _terminate) for number in _stop_signals()}
    is_windows_pipe = system.IS_WINDOWS and _prints_to_pipe()
    try:
        with warnings.catch_warnings():
            warn_once = cache(partial(_say, "Warning"))  # each pass over the rows may repeat one
            warnings.showwarning = lambda message, *_, **__: warn_once(str(message))
            # The summary gives the same notes.
            warnings.simplefilter("ignore", PreparationWarning)
            warnings.simplefilter("ignore", NotedWarning)
            try:
                yield
            finally:
                _flush_results()
    except InputError as error:
        _fail(error, _MISTAKE)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (KeyboardInterrupt, click.Abort):
        sys.exit(_SIGNALLED + signal.SIGINT)
    except BrokenPipeError:
        sys.exit(_FAILED)
    except MemoryError:
        _fail("Out of memory. Use fewer rows, columns or clusters.", _FAILED)
    except OSError as error:
        if is_windows_pipe and error.errno == errno.EINVAL and error.filename is None:
            sys.exit(_FAILED)  # a broken pipe, as Windows reports it
        _fail(error, _FAILED)
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)


def _stop_signals() -> list[int]:
    """With a closed terminal, or Ctrl-Break on Windows, unless ignored as under nohup."""
    others = [getattr(signal, name) for name in ("SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    return [signal.SIGTERM, *(n for n in others if signal.getsignal(n) == signal.SIG_DFL)]


def _prints_to_pipe() -> bool:
    try:
        return stat.S_ISFIFO(os.fstat(1).st_mode)
    except OSError:
        return False


def _flush_results() -> None:
    if sys.stdout is None:  # under pythonw, which has no console
        return
    try:
        sys.stdout.flush()
    except OSError:
        # Python flushes again as it exits, and would complain a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        raise


def _terminate(number: int, _frame: object) -> NoReturn:
    sys.exit(_SIGNALLED + number)


def _say(kind: str, message: object) -> None:
    print(f"{kind}: {printable(' '.join(str(message).splitlines()))}", file=sys.stderr)


def _fail(message: object, status: int) -> NoReturn:
    _say("Error", message)
    sys.exit(status)
