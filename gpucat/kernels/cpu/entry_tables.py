"""Tables over slots to tables over what packed rows hold, and counts back again.

An *entry* is one value of a nibble, or of a wide column. In a *joint* table it is one value of a
whole byte, which halves the look-ups in a table eight times the size.
"""

import math

import numpy as np

from gpucat.arrays import HostArray
from gpucat.kernels.cpu.packing import Packing
from gpucat.native.buffers import Floats, Floats2, Lanes, Longs2
from gpucat.native.flow import span
from gpucat.native.kernel import Kernel

FLOAT_LANES = 4


def aligned_zeros(shape: tuple[int, ...], dtype: type = np.float64) -> HostArray:
    """Zeros that start on a cache line."""
    n_bytes = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(n_bytes + 64, dtype=np.uint8)
    skip = -raw.ctypes.data % 64
    return raw[skip : skip + n_bytes].view(dtype).reshape(shape)


class Entries:
    """`wide` has a row for each wide column: its first plane, how many, and its first entry."""

    def __init__(self, packing: Packing, is_joint: bool) -> None:
        self.is_joint, self.n_slots = is_joint, packing.layout.n_slots
        starts, sizes = packing.layout.starts, packing.n_codes[packing.wide_columns]
        self.n_narrow = packing.n_narrow * (256 if is_joint else 32)
        self.count = self.n_narrow + int(sizes.sum())
        bases = self.n_narrow + np.cumsum(sizes) - sizes
        self.wide = np.column_stack([packing.wide_planes, bases])

        is_narrow = packing.digits[:, 1] < 2 * packing.n_narrow
        column, nibble = packing.digits[is_narrow, :2].T[:, :, None]
        codes, size = packing.readings[is_narrow], packing.n_codes[column]
        holds = (codes < size) & ((size <= 16) | (np.arange(16) > 0))
        entries, slots = (16 * nibble + np.arange(16))[holds], (starts[column] + codes)[holds]
        if is_joint:
            own, other = entries[:, None] % 16, np.arange(16)
            byte = np.where(entries[:, None] & 16, own << 4 | other, other << 4 | own)
            entries, slots = (entries[:, None] // 32 * 256 + byte).ravel(), np.repeat(slots, 16)
        wide_entries = np.arange(self.n_narrow, self.count)
        wide_slots = wide_entries + np.repeat(starts[packing.wide_columns] - bases, sizes)
        entries, slots = np.append(entries, wide_entries), np.append(slots, wide_slots)
        self._inward, self._outward = np.stack([slots, entries]), np.stack([entries, slots])

    def zeros(self, k: int, lanes: int = FLOAT_LANES) -> HostArray:
        """(entries, k rounded up to whole vectors)."""
        return aligned_zeros((self.count, -(-k // lanes) * lanes))

    def table(self, values: HostArray, lanes: int = FLOAT_LANES) -> HostArray:
        """(k, Q) values summed over the slots of each entry."""
        sums = self.zeros(len(values), lanes)
        by_slot = np.zeros((self.n_slots, sums.shape[1]))
        by_slot[:, : len(values)] = values.T
        _add_rows(by_slot, self._inward, sums)
        return sums

    def vector(self, values: HostArray) -> HostArray:
        """The same for (Q,) values."""
        sums = np.zeros(self.count)
        _add_numbers(np.ascontiguousarray(values, np.float64), self._inward, sums)
        return sums

    def by_slot(self, counts: HostArray, k: int) -> HostArray:
        """Counts of entries as (k, Q) counts of slots."""
        sums = np.zeros((self.n_slots, counts.shape[1]))
        _add_rows(counts, self._outward, sums)
        return np.ascontiguousarray(sums[:, :k].T)


@Kernel
def _add_rows(source: Floats2, pairs: Longs2, target: Floats2) -> None:
    for pair in span(pairs.shape[1]):
        origin, goal = source.part(pairs[0, pair]), target.part(pairs[1, pair])
        for lane in span(0, source.shape[1], FLOAT_LANES):
            goal[Lanes(lane, FLOAT_LANES)] += origin[Lanes(lane, FLOAT_LANES)]


@Kernel
def _add_numbers(source: Floats, pairs: Longs2, target: Floats) -> None:
    for pair in span(pairs.shape[1]):
        target[pairs[1, pair]] += source[pairs[0, pair]]
