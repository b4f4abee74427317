"""Which columns share a byte.

Columns with 2, 5 and 14 categories have 140 joint values, so one byte holds all three and one
look-up in a table of their summed costs serves for all. Each joint value of a group is an
*entry*. A column with more than 256 categories is a group by itself, in a wider integer.
"""

from bisect import bisect_right

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.layout import Layout

_CACHE_BYTES = 2**20
_ROWS_PER_ENTRY = 64


class Packing:
    """Column j is digit `value // strides[j] % n_codes[j]` of the value of group `groups[j]`."""

    def __init__(self, layout: Layout, n_codes: HostArray, n_rows: int, n_clusters: int) -> None:
        self.n_codes = n_codes
        self.groups = np.empty(len(n_codes), dtype=np.int64)
        self.strides = np.ones(len(n_codes), dtype=np.int64)
        sizes = self._fill_bytes(_byte_capacity(n_codes, n_rows, n_clusters))
        self.n_narrow = len(sizes)
        wide = np.flatnonzero(n_codes > 256)
        self.groups[wide] = self.n_narrow + np.arange(len(wide))
        self.n_wide = len(wide)
        self.wide_type = np.uint16 if n_codes.max() <= 2**16 else np.uint32
        group_sizes = np.array(sizes + n_codes[wide].tolist())
        self.bases = np.concat([[0], np.cumsum(group_sizes)])
        self.n_entries = int(self.bases[-1])

        # Every pair of an entry and a slot that it stands for.
        per_column = group_sizes[self.groups]
        column = np.repeat(np.arange(len(n_codes)), per_column)
        value = np.arange(len(column)) - np.repeat(np.cumsum(per_column) - per_column, per_column)
        self.pair_entries = self.bases[self.groups[column]] + value
        self.pair_slots = layout.starts[column] + value // self.strides[column] % n_codes[column]

    def by_entry(self, values: HostArray) -> HostArray:
        """(Q,) values summed over the slots of each entry."""
        return np.bincount(self.pair_entries, values[self.pair_slots], self.n_entries)

    def _fill_bytes(self, capacity: int) -> list[int]:
        """Greedily: the largest column left, then the largest that still fits, and so on."""
        waiting: dict[int, list[int]] = {}
        for column, size in enumerate(self.n_codes.tolist()):
            if size <= 256:
                waiting.setdefault(size, []).append(column)
        available, group_sizes = sorted(waiting), list[int]()
        while available:
            joint, fitting = 1, len(available)
            while fitting:
                size = available[fitting - 1]
                column = waiting[size].pop()
                self.groups[column], self.strides[column] = len(group_sizes), joint
                joint *= size
                if not waiting[size]:
                    available.remove(size)
                fitting = bisect_right(available, capacity // joint)
            group_sizes.append(joint)
        return group_sizes


def _byte_capacity(n_codes: HostArray, n_rows: int, n_clusters: int) -> int:
    """The most joint values per byte whose table stays in cache and is worth building."""
    bits = np.log2(n_codes[n_codes <= 256]).sum()
    entry_bytes = 32 * -(-n_clusters // 16)
    for capacity in (256, 128, 64, 32):
        table_bytes = bits / np.log2(capacity) * capacity * entry_bytes
        if table_bytes <= _CACHE_BYTES and capacity * _ROWS_PER_ENTRY <= n_rows:
            return capacity
    return 16
