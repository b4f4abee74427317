"""What a column can become: categories, bins, a yes or a no, or a number."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gpucat.arrays import Array, Device, HostArray, to_host
from gpucat.codebook.matching import Matching, match_key, plain_text
from gpucat.codebook.numbers import Notation
from gpucat.errors import InputError
from gpucat.readers.values import (
    as_numbers,
    is_missing,
    is_padded_code,
    looked_blank_in_format_1,
    looks_blank,
    meaning,
    missing_mask,
    objects,
)

NO, YES = 0, 1
_PLAIN_NUMBERS = Notation()


@dataclass(frozen=True, eq=False)
class CategoryColumn:
    """Codes count the sorted values, then missing if it has a code, then unseen.

    `position` is that of the table's column which it reads. With no `matching`, it matches new
    values as models of format 1 do.
    """

    name: str
    position: int
    values: HostArray
    has_missing: bool = False
    merge_case: bool = False
    matching: Matching | None = None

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
        return self.values.dtype, self.values.tobytes(), self.has_missing, self.matching

    def decode(self, codes: HostArray) -> HostArray:
        return self.values[codes] if codes.max() < len(self.values) else self.categories()[codes]

    def codes_of(self, levels: HostArray) -> HostArray:
        """The code of each level, and last that of a missing cell."""
        codes = np.full(len(levels) + 1, self._blank_code)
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
        codes = np.where(known, found, unseen)
        is_rounded = levels.dtype.kind == values.dtype.kind == "f" and levels.dtype != values.dtype
        if self.matching and (self.matching.blanks or is_rounded):
            codes[~known] = [self._code_of(level) for level in levels[~known].tolist()]
        return codes

    def _code_of(self, value: Any) -> int:
        if is_missing(value):
            return self._blank_code
        if self.merge_case and isinstance(value, str):
            value = value.casefold()
        if (code := self._exact.get(value)) is not None:
            return code
        if self.matching is None:
            return self._code_in_format_1(value)
        if isinstance(value, str) and (code := self._exact.get(plain_text(value))) is not None:
            return code
        if (key := match_key(value, self.merge_case)) in self.matching.blank_keys:
            return len(self.values)
        return self._by_key.get(key, self._blank_code if looks_blank(value) else self.n_categories)

    def _code_in_format_1(self, value: Any) -> int:
        code = self._by_meaning.get(meaning(value))
        if code is None or is_padded_code(value):
            return len(self.values) if looked_blank_in_format_1(value) else self.n_categories
        both_text = isinstance(value, str) and isinstance(self.values[code], str)
        return self.n_categories if both_text else code

    @property
    def _blank_code(self) -> int:
        """Without a missing category this is the unseen code, unless one category is like "?"."""
        if self.matching is None or self.has_missing or self.values.dtype != object:
            return len(self.values)
        return self._code_that_looks_blank

    @cached_property
    def _code_that_looks_blank(self) -> int:
        codes = [code for code, value in enumerate(self.values.tolist()) if looks_blank(value)]
        return codes[0] if len(codes) == 1 else len(self.values)

    @cached_property
    def _by_key(self) -> dict[Hashable, int]:
        """Where "01" and "1" are both categories, any other spelling of one is the plain "1"."""
        assert self.matching is not None
        values = sorted(enumerate(self.values.tolist()), key=lambda v: not is_padded_code(v[1]))
        keys = {match_key(value, self.merge_case): code for code, value in values}
        by_label = (
            (code, match_key(label, self.merge_case)) for code, label in self.matching.codes
        )
        return {match_key(code): keys[label] for code, label in by_label if label in keys} | keys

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
    """`values` names the bins, then any words. `edges` starts each bin but the first.

    The bin above each of the `own_bins` starts at the very next float.
    """

    edges: HostArray
    own_bins: tuple[float, ...] = ()
    notation: Notation = _PLAIN_NUMBERS

    def _codes_of_values(self, levels: HostArray) -> Any:
        numbers = numbers_of(levels, self.notation, self.matching)
        is_single = levels.dtype == np.float32 and self.matching is not None
        codes = np.searchsorted(self._single_edges if is_single else self.edges, numbers, "right")
        for index in np.flatnonzero(np.isnan(numbers)):
            level = levels[index]
            is_infinite = isinstance(level, float | np.floating) and np.isinf(level)
            if is_infinite:
                codes[index] = len(self.edges) if level > 0 else 0
            elif self.matching and match_key(level) in self.matching.blank_keys:
                codes[index] = len(self.values)
            else:
                codes[index] = self._code_of(level)
        return codes

    @property
    def _single_edges(self) -> HostArray:
        """For 32-bit numbers, among which 0.7 lies below the 64-bit 0.7."""
        with np.errstate(over="ignore"):
            edges = self.edges.astype(np.float32)
        is_after_own = np.isin(np.nextafter(self.edges, -np.inf), self.own_bins)
        return np.where(is_after_own, np.nextafter(edges, np.float32(np.inf)), edges)


@dataclass(frozen=True, eq=False, kw_only=True)
class TickBoxColumn(CategoryColumn):
    """No or yes. A blank is a no, unless the file has a word of its own for that.

    The codebook makes a row's cells missing if it ticks no box of the `question`.
    """

    ticked: tuple[Any, ...]
    unticked: tuple[Any, ...] = ()
    question: str | None = None

    @property
    def _blank_code(self) -> int:
        return len(self.values) if self.unticked else NO

    @cached_property
    def _exact(self) -> dict[Any, int]:
        return dict.fromkeys(self.unticked, NO) | dict.fromkeys(self.ticked, YES)

    @cached_property
    def _by_key(self) -> dict[Hashable, int]:
        sides = {"no": NO, 0: NO, "yes": YES, 1: YES} | self._exact
        return {match_key(value, self.merge_case): code for value, code in sides.items()}


@dataclass(frozen=True, eq=False, kw_only=True)
class OptionColumn(CategoryColumn):
    """Whether a cell of several answers holds one `option`."""

    option: str
    separator: str

    def _code_of(self, value: Any) -> int:
        assert self.matching is not None
        if is_missing(value) or looks_blank(value) or match_key(value) in self.matching.blank_keys:
            return len(self.values)
        text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
        fold = str.casefold if self.merge_case else str
        return YES if fold(self.option) in split_answers(fold(text), self.separator) else NO


@lru_cache(maxsize=2**14)  # every option of a question asks for the same cells
def split_answers(cell: str, separator: str) -> tuple[str, ...]:
    """Also from a list as Python or JSON writes it."""
    text = plain_text(cell)
    marks = "\"' " if text[:1] + text[-1:] in ("[]", "{}") else None
    text, mark = text[1:-1] if marks else text, separator.strip(" ") or separator
    # An option may list examples, as in "Fruit (apples, pears)".
    parts = re.split(re.escape(mark) + r"(?![^()]*\))", text) if "(" in text else text.split(mark)
    return tuple(filter(None, (part.strip(marks) for part in parts)))


def numbers_of(levels: HostArray, notation: Notation, matching: Matching | None) -> HostArray:
    """Floats, with NaN for blanks and words."""
    numbers = as_numbers(notation.read(levels))
    if matching and matching.blanks:
        numbers[matching.are_blanks(levels)] = np.nan
    return numbers


@dataclass(frozen=True)
class NumberColumn:
    """A number that takes part as `(value - mean) / scale`. `deviation` is in its own units."""

    name: str
    position: int
    mean: float
    scale: float
    deviation: float
    notation: Notation = _PLAIN_NUMBERS
    matching: Matching | None = None

    def scaled(self, ids: Array, levels: HostArray) -> Array:
        """Each cell's scaled number, or NaN if it is missing, on the device of the ids."""
        device, numbers = Device.of(ids), numbers_of(levels, self.notation, self.matching)
        xp = device.xp
        if np.isnan(numbers).any():  # a level that no cell holds may be anything
            held = to_host(xp.unique_values(ids))
            values = levels[held[held < len(levels)]]
            values = values[~self.matching.are_blanks(values)] if self.matching else values
            require_numbers(self.name, self.notation.read(values))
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
