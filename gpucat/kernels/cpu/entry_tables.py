"""Tables over slots to tables over what packed rows hold, and counts back again.

An *entry* is one value of a nibble, or of a wide column. In a *joint* table it is one value of a
whole byte, which halves the look-ups in a table eight times the size.
"""

import math

import numpy as np

from gpucat.arrays import HostArray
from gpucat.kernels.cpu.packing import Packing
from gpucat.native.buffers import Floats2, Floats3, Longs2
from gpucat.native.flow import span
from gpucat.native.kernel import Kernel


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
        self._pairs = np.stack([slots, entries])

    def zeros(self, k: int, width: int) -> HostArray:
        """(groups of clusters, entries, width)."""
        return aligned_zeros((-(-k // width), self.count, width))

    def table(self, values: HostArray, width: int) -> HostArray:
        """(k, Q) values summed over the slots of each entry, in the shape of `zeros`."""
        sums = self.zeros(len(values), width)
        _add_inward(np.ascontiguousarray(values, np.float64), self._pairs, sums)
        return sums

    def by_cluster(self, values: HostArray) -> HostArray:
        """The same as (k, entries)."""
        return self.table(values, 1)[..., 0]

    def by_slot(self, counts: HostArray, k: int) -> HostArray:
        """Counts of entries as (k, Q) counts of slots."""
        sums = np.zeros((k, self.n_slots))
        _add_outward(counts, self._pairs, sums)
        return sums


@Kernel
def _add_inward(values: Floats2, pairs: Longs2, sums: Floats3) -> None:
    for cluster in span(values.shape[0]):
        own, width = values.part(cluster), sums.shape[2]
        goal = sums.part(cluster // width, 0, cluster % width)
        for pair in span(pairs.shape[1]):
            goal[pairs[1, pair] * width] += own[pairs[0, pair]]


@Kernel
def _add_outward(counts: Floats3, pairs: Longs2, sums: Floats2) -> None:
    for cluster in span(sums.shape[0]):
        own, width = sums.part(cluster), counts.shape[2]
        origin = counts.part(cluster // width, 0, cluster % width)
        for pair in span(pairs.shape[1]):
            own[pairs[0, pair]] += origin[pairs[1, pair] * width]
