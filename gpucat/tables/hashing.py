"""A hash of values that is the same in every process, and however a number is stored."""

from zlib import crc32

import numpy as np

from gpucat.arrays import HostArray
from gpucat.tables.values import as_numbers

_NUMBER_MARKS = "0123456789+-.eE"
_LONGEST_NUMBER = 24  # of a float; longer spellings can differ and yet be one float


def value_hashes(values: HostArray) -> HostArray:
    """64 evenly spread bits for each value. Two values may share them."""
    if values.dtype == object:
        may_be_number = np.array(
            [
                not isinstance(v, str) or (len(v) <= _LONGEST_NUMBER and not v.strip(_NUMBER_MARKS))
                for v in values.tolist()
            ],
            dtype=bool,
        )
        numbers = np.full(len(values), np.nan)
        numbers[may_be_number] = as_numbers(values[may_be_number])
    else:
        numbers = as_numbers(values)
    keys = (numbers + 0.0).view(np.uint64)  # adding zero turns -0.0 into 0.0
    by_spelling = ~(np.abs(numbers) < 2**53)
    keys[by_spelling] = [
        crc32(str(v).encode("utf-8", "surrogatepass")) for v in values[by_spelling].tolist()
    ]
    return _mixed(keys)


def _mixed(keys: HostArray) -> HostArray:
    """The output function of SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys ^= keys >> shift
        keys *= factor
    return keys ^ keys >> 31
