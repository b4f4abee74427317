"""The values that a user calls missing. A number is missing however it is spelled."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from gpucat.readers.files import cells
from gpucat.readers.values import as_number


class GivenMissing:
    def __init__(self, spellings: Sequence[str]) -> None:
        self._spellings = frozenset(spellings)
        self._numbers = {number for text in spellings if (number := _number(text)) is not None}

    def __bool__(self) -> bool:
        return bool(self._spellings)

    def __contains__(self, text: object) -> bool:
        if text in self._spellings:
            return True
        return bool(self._numbers) and isinstance(text, str) and _number(text) in self._numbers

    def spells(self, text: str) -> bool:
        """Whether it was given in just these characters."""
        return text in self._spellings

    def as_nulls(self, column: pa.Array) -> pa.Array:
        """For a column of any type."""
        import pyarrow.compute as pc

        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):  # values with no spelling
            return pc.if_else(self._mask(column), pa.nulls(len(column), column.type), column)
        return column

    def _mask(self, column: pa.Array) -> pa.Array:
        import pyarrow.compute as pc

        text, spellings = column.cast(pa.string()), list(self._spellings)
        if self._numbers and pa.types.is_floating(column.type):
            # At the column's own precision, where -99.9 is not the double -99.9.
            with np.errstate(over="ignore"):
                numbers = np.array(list(self._numbers), float).astype(f"f{column.type.byte_width}")
            spellings += cells.from_numpy(numbers).cast(pa.string()).to_pylist()
        elif pa.types.is_integer(column.type):
            spellings += [str(int(number)) for number in self._numbers if number % 1 == 0]
        elif self._numbers:
            spellings += [value for value in text.unique().to_pylist() if value in self]
        return pc.is_in(text, cells.strings(spellings))


def _number(text: str) -> float | None:
    if "," in text:  # 999,999 as the codebook would read it, and then -9,5
        text = cells.DECIMAL_COMMAS.respell(cells.COMMA_GROUPS.respell(text))
    return as_number(text)
