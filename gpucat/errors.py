"""The errors and warnings that gpucat raises on purpose."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from inspect import currentframe

_NOT_THE_CALLER = ("gpucat.", "contextlib", "sklearn.utils._set_output")


class InputError(ValueError):
    """A table, file or parameter cannot be used. The message names the cause and the remedy.

    It is a ValueError, and for an absent file also a FileNotFoundError.

    Examples
    --------
    >>> import gpucat
    >>> try:
    ...     gpucat.fit("absent.csv")
    ... except gpucat.InputError as error:
    ...     isinstance(error, FileNotFoundError)
    True
    """


class MissingFileError(InputError, FileNotFoundError):
    """A path names no file."""


class RowCountError(InputError):
    """The weights and the table differ in length."""


class DataWarning(UserWarning):
    """The table can be clustered, but probably not as the user intends."""


class NotedWarning(DataWarning):
    """One that the model's notes repeat, so that the command need not say it twice."""


class PreparationWarning(UserWarning):
    """`prepare=True` binned or left out some columns. The model's `notes_` says which."""


class DeviceFallbackWarning(UserWarning):
    """The work runs on a slower path than the one asked for.

    For example, a GPU cannot be used, or `gpucat.compat` must call a dissimilarity for each row.
    """


class ConvergenceWarning(UserWarning):
    """A fit stopped early, or lost clusters. The estimators give scikit-learn's in its place."""


_convergence_warning: ContextVar[type[Warning]] = ContextVar(
    "convergence_warning", default=ConvergenceWarning
)


@contextmanager
def convergence_warning_as(category: type[Warning]) -> Iterator[None]:
    """Swap the category in this thread alone, which `warnings.catch_warnings` cannot do."""
    token = _convergence_warning.set(category)
    try:
        yield
    finally:
        _convergence_warning.reset(token)


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn at the caller's own line, however deep in gpucat the cause was found."""
    if category is ConvergenceWarning:
        category = _convergence_warning.get()
    frame, level = currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_NOT_THE_CALLER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Quote a few items for a message."""
    shown = [repr(item) for item in items]
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def a_type(value: object) -> str:
    """Such as "a list" or "an int"."""
    name = type(value).__name__
    return f"an {name}" if name[0] in "aeiouAEIO" else f"a {name}"


def suggestion(wanted: object, choices: Iterable[object]) -> str:
    """A sentence that points to the closest choice, or nothing."""
    close = get_close_matches(str(wanted), [str(choice) for choice in choices], n=1)
    return f" Did you mean {close[0]!r}?" if close else ""
