"""gpucat's errors that are also the types kmodes raises, since programs catch those."""

from collections.abc import Iterator
from contextlib import contextmanager

from sklearn.exceptions import NotFittedError

from gpucat.errors import InputError


class InputAssertionError(InputError, AssertionError):
    """An argument of the wrong form, or one that does not fit the table."""


class InputNotImplementedError(InputError, NotImplementedError):
    """An unknown start, or k-prototypes without categories."""


class InputTypeError(InputError, TypeError):
    """A sparse matrix."""


class NotFittedAssertionError(NotFittedError, AssertionError):
    """A prediction before any fit."""


@contextmanager
def refusing_as(kind: type[InputError]) -> Iterator[None]:
    """Give this type to what gpucat's shared checks refuse."""
    try:
        yield
    except InputError as error:
        raise kind(*error.args) from None
