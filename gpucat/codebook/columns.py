"""The three things that a column can become: categories, bins or a number."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpucat.arrays import Array, Device, HostArray, to_host
from gpucat.errors import InputError
from gpucat.readers.values import (
    as_numbers,
    is_missing,
    is_padded_code,
    looks_blank,
    meaning,
    missing_mask,
    objects,
)


@dataclass(frozen=True, eq=False)
class CategoryColumn:
    """Codes count the sorted values, then missing if the fit met it, then unseen."""

    name: str
    position: int
    values: HostArray
    has_missing: bool = False
    merge_case: bool = False

    @property
    def n_categories(self) -> int:
        return len(self.values) + self.has_missing

    def categories(self) -> HostArray:
        if not self.has_missing:
            return self.values
        if self.values.dtype.kind == "f":
            return np.append(self.values, self.values.dtype.type(np.nan))
        return objects([*self.values.tolist(), None])

    @property
    def coding(self) -> Hashable:
        """Equal for columns that code alike, as most do in a wide matrix of small numbers."""
        if self.values.dtype == object or len(self.values) > 256:
            return id(self)
        return self.values.dtype, self.values.tobytes(), self.has_missing

    def decode(self, codes: HostArray) -> HostArray:
        return self.values[codes] if codes.max() < len(self.values) else self.categories()[codes]

    def codes_of(self, levels: HostArray) -> HostArray:
        """The code of each level, and last that of a missing cell."""
        # Without a missing category this is the unseen code, as it should be.
        codes = np.full(len(levels) + 1, len(self.values))
        codes[:-1] = self._codes_of_values(levels)
        return codes

    def _codes_of_values(self, levels: HostArray) -> Any:
        values, unseen = self.values, self.n_categories
        if object in (levels.dtype, values.dtype) or not len(values):
            return [self._code_of(level) for level in levels.tolist()]
        found = values.searchsorted(levels)
        known = values.take(found, mode="clip") == levels
        if levels.dtype.kind == "f":
            known |= np.isnan(levels)  # sorted past the last value, onto the missing code
        return np.where(known, found, unseen)

    def _code_of(self, value: Any) -> int:
        if is_missing(value):
            return len(self.values)
        if self.merge_case and isinstance(value, str):
            value = value.casefold()
        if (code := self._exact.get(value)) is not None:
            return code
        # The same value stored another way, such as 7 in a frame and "7" in a file.
        code = self._by_meaning.get(meaning(value))
        if code is None or is_padded_code(value):
            return len(self.values) if looks_blank(value) else self.n_categories
        both_text = isinstance(value, str) and isinstance(self.values[code], str)
        return self.n_categories if both_text else code

    @cached_property
    def _exact(self) -> dict[Any, int]:
        values = self.values.tolist()
        if self.merge_case:
            values = [value.casefold() if isinstance(value, str) else value for value in values]
        return {value: code for code, value in enumerate(values)}

    @cached_property
    def _by_meaning(self) -> dict[tuple[int, Any], int]:
        return {meaning(value): code for code, value in enumerate(self.values.tolist())}


@dataclass(frozen=True, eq=False, kw_only=True)
class BinnedColumn(CategoryColumn):
    """`values` names the bins, then any words. `edges` starts each bin but the first."""

    edges: HostArray

    def _codes_of_values(self, levels: HostArray) -> Any:
        numbers = as_numbers(levels)
        codes = np.searchsorted(self.edges, numbers, side="right")
        for index in np.flatnonzero(np.isnan(numbers)):
            level = levels[index]
            is_infinite = isinstance(level, float | np.floating) and np.isinf(level)
            if is_infinite:
                codes[index] = len(self.edges) if level > 0 else 0
            else:
                codes[index] = self._code_of(level)
        return codes


@dataclass(frozen=True)
class NumberColumn:
    """A number that takes part as `(value - mean) / scale`. `deviation` is in its own units."""

    name: str
    position: int
    mean: float
    scale: float
    deviation: float

    def scaled(self, ids: Array, levels: HostArray) -> Array:
        """Each cell's scaled number, or NaN if it is missing, on the device of the ids."""
        device, numbers = Device.of(ids), as_numbers(levels)
        xp = device.xp
        if np.isnan(numbers).any():  # a level that no cell holds may be anything
            held = to_host(xp.unique_values(ids))
            require_numbers(self.name, levels[held[held < len(levels)]])
        by_id = np.append((numbers - self.mean) / self.scale, np.nan)
        return xp.take(device.put(by_id), xp.astype(ids, xp.int64))


def require_numbers(name: str, values: HostArray) -> HostArray:
    numbers = as_numbers(values)
    for value in values[np.isnan(numbers) & ~missing_mask(values)].tolist():
        if not looks_blank(value):
            raise InputError(
                f"Column {name!r} is taken as numbers, but holds {value!r}, which is not a finite "
                "number. Correct the value, or list the column under categorical."
            )
    return numbers
