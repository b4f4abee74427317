"""How a row's codes are packed, so that one byte shuffle looks up the costs of 32 rows.

A shuffle indexes 16 bytes, so rows are made of *nibbles*, and a column is *digits* in them:

    columns of 2, 2 and 4 categories    one nibble holds their 16 joint values
    a column of up to 60                a nibble for each 15 categories, where 0 is "not here"
    a wider column                      its code in bytes of its own, looked up row by row

Two nibbles make a byte. Rows are stored in blocks of 64, one cache line to each byte of a row:

    block 0   plane 0  [row 0][row 1] ... [row 63]     a byte is nibble 1 << 4 | nibble 0
              plane 1  [row 0][row 1] ... [row 63]     nibbles 3 and 2
              ...      then the planes of the wide columns, the lowest byte first
    block 1   plane 0  [row 64] ...
"""

from bisect import bisect_right
from functools import cached_property

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.layout import Layout

BLOCK = 64
_SHARED, _PER_NIBBLE, _NARROW = 16, 15, 60


class Packing:
    """Digit i of a row is `(code - offset) >> shift & 15` if `0 <= code - offset < limit`, else 0.

    It adds `digit * stride` to its nibble. `digits` has a row for each, in the order of the
    columns: column, nibble, stride, offset, limit and shift.
    """

    def __init__(self, layout: Layout, n_codes: HostArray) -> None:
        self.layout, self.n_codes = layout, n_codes
        digits, n_nibbles = _shared_nibbles(n_codes)
        for column in np.flatnonzero((n_codes > _SHARED) & (n_codes <= _NARROW)).tolist():
            for first in range(0, n_codes[column], _PER_NIBBLE):
                digits.append((column, n_nibbles, 1, first - 1, 16, 0))
                n_nibbles += 1
        self.n_narrow = self.n_planes = -(-n_nibbles // 2)
        self.wide_columns, wide = np.flatnonzero(n_codes > _NARROW), []
        for column in self.wide_columns.tolist():
            n_bytes = -(-int(n_codes[column] - 1).bit_length() // 8)
            wide.append((self.n_planes, n_bytes))
            first = 2 * self.n_planes
            digits += [(column, first + i, 1, 0, 2**31, 4 * i) for i in range(2 * n_bytes)]
            self.n_planes += n_bytes
        self.wide_planes = np.array(wide, np.int64).reshape(-1, 2)  # the first, and how many
        self.digits = np.array(sorted(digits), np.int64)
        self.first_digits = np.searchsorted(self.digits[:, 0], np.arange(len(n_codes) + 1))

    @cached_property
    def readings(self) -> HostArray:
        """(digits, 16): what each value of its nibble adds to the column's code."""
        column, _, stride, offset, _, shift = self.digits.T[:, :, None]
        digit = np.arange(16) // stride % np.minimum(self.n_codes[column], 16)
        return np.where(digit > 0, (digit << shift) + offset, 0)


def _shared_nibbles(n_codes: HostArray) -> tuple[list[tuple[int, ...]], int]:
    """Greedily: the largest column left, then the largest that still fits, and so on."""
    waiting: dict[int, list[int]] = {}
    for column, size in enumerate(n_codes.tolist()):
        if size <= _SHARED:
            waiting.setdefault(size, []).append(column)
    available, digits, nibble = sorted(waiting), list[tuple[int, ...]](), 0
    while available:
        joint, fitting = 1, len(available)
        while fitting:
            size = available[fitting - 1]
            digits.append((waiting[size].pop(), nibble, joint, 0, 16, 0))
            joint *= size
            if not waiting[size]:
                available.remove(size)
            fitting = bisect_right(available, _SHARED // joint)
        nibble += 1
    return digits, nibble
