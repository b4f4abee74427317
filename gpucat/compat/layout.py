"""Tables as kmodes sees them: columns by position, with the numbers before the categories."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy.sparse import issparse

from gpucat import checks
from gpucat.arrays import HostArray
from gpucat.compat.errors import (
    InputAssertionError,
    InputNotImplementedError,
    InputTypeError,
    refusing_as,
)
from gpucat.errors import InputError
from gpucat.readers.values import missing_mask


def by_position(X: Any) -> Any:
    """A 2D array, or a pandas frame without its names. A frame is far quicker to read as it is."""
    if issparse(X):
        raise InputTypeError("gpucat.compat takes no sparse matrix. Use gpucat.KModes, which does.")
    if not hasattr(X, "iloc"):
        X = np.asarray(X, dtype=object if isinstance(X, list | tuple) else None)
    if X.ndim != 2 or 0 in X.shape:
        raise InputError(
            f"X has shape {X.shape}. Pass a 2D array or data frame with some rows and columns."
        )
    return X if isinstance(X, np.ndarray) else X.set_axis(range(X.shape[1]), axis=1)


@dataclass(frozen=True)
class Layout:
    """The number columns in the table's order, and the categorical ones in the user's."""

    numeric: Sequence[int]
    categorical: Sequence[int]

    @classmethod
    def mixed(cls, categorical: Any, width: int) -> Self:
        is_absent = categorical is None or (
            isinstance(categorical, list | tuple) and not categorical
        )
        with refusing_as(InputNotImplementedError if is_absent else InputAssertionError):
            positions = _positions(categorical, width)
        return cls([p for p in range(width) if p not in positions], positions)

    @property
    def order(self) -> list[int]:
        return [*self.numeric, *self.categorical]

    def categories_of(self, X: Any) -> Any:
        return _columns(X, self.categorical)

    def numbers_of(self, X: Any) -> HostArray:
        numbers = np.full((len(X), len(self.numeric)), np.nan)
        for index, position in enumerate(self.numeric):
            column = np.asarray(_columns(X, [position]))[:, 0]
            known = ~missing_mask(column)
            try:
                numbers[known, index] = column[known]
            except (TypeError, ValueError) as error:
                raise InputError(
                    f"Column {position} does not hold numbers ({error}). List it in categorical."
                ) from None
            if np.isinf(numbers[:, index]).any():
                raise InputError(f"Column {position} holds an infinite number. Replace it.")
        return numbers

    def parsed(self, X: Any) -> Any:
        """X without numbers spelled as text or bytes, which `np.genfromtxt` leaves in arrays."""
        if self.numeric and isinstance(X, np.ndarray) and X.dtype.kind in "OSU":
            X = X.astype(object)
            X[:, self.numeric] = self.numbers_of(X)
        return X

    def in_table_order(self, rows: HostArray) -> HostArray:
        return rows[:, np.argsort(self.order)]

    def matched(self, X: Any, categorical: Any) -> Any:
        """X with its columns where the fit had them. `categorical` says where it has them now."""
        width = len(self.order)
        if X.shape[1] != width:
            raise InputError(f"X has {X.shape[1]} columns, but the fit had {width}. Pass the same.")
        now = self if categorical is None else self.mixed(categorical, width)
        if len(now.categorical) != len(self.categorical):
            checks.refuse("categorical", categorical, f"like the fit's, {self.categorical}")
        return X if now == self else _columns(X, np.take(now.order, np.argsort(self.order)))

    def centroids(self, rows: HostArray, like: Any) -> HostArray:
        """One array of one dtype, as in kmodes: beside text, numbers become text."""
        categories, dtype = self.categories_of(rows), np.asarray(like[:1]).dtype
        if dtype.kind in "biuf" and not missing_mask(categories.ravel()).any():
            categories = categories.astype(dtype)
        else:
            categories = np.array([np.array(column.tolist()) for column in categories.T]).T
        return np.hstack([self.numbers_of(rows), categories]) if self.numeric else categories


def _positions(categorical: Any, width: int) -> list[int]:
    if isinstance(categorical, set | frozenset):
        checks.refuse("categorical", categorical, "a list, since its order is the centroids'")
    given = list(categorical) if np.iterable(categorical) else [categorical]
    are_whole = all(isinstance(p, Integral) and not isinstance(p, bool) for p in given)
    if not (given and are_whole and all(-width <= p < width for p in given)):
        wanted = f"the positions of the categorical columns, each from 0 to {width - 1}"
        checks.refuse("categorical", categorical, wanted)
    positions = [int(position) % width for position in given]
    if len(set(positions)) < len(positions):
        checks.refuse("categorical", categorical, "positions that do not repeat")
    if len(positions) == width:
        raise InputError("categorical lists every column, which leaves no number. Use KModes.")
    return positions


def _columns(X: Any, positions: Any) -> Any:
    return by_position(getattr(X, "iloc", X)[:, list(positions)])
