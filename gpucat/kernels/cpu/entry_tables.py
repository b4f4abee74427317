"""Tables over slots to tables over entries, and counts back again."""

import math

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.layout import Layout
from gpucat.kernels.cost_table import TIE
from gpucat.kernels.cpu.compiling import kernel
from gpucat.kernels.cpu.lanes import VECTOR_BYTES, add, load, store
from gpucat.kernels.cpu.packing import Packing

FLOAT_LANES = VECTOR_BYTES // 8
COARSE_LANES = VECTOR_BYTES // 2
_COARSE_MAX = 2**16 - 1


def aligned_zeros(shape: tuple[int, ...], dtype: type = np.float64) -> HostArray:
    """Zeros whose vectors never straddle two cache lines."""
    n_bytes = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(n_bytes + 64, dtype=np.uint8)
    skip = -raw.__array_interface__["data"][0] % 64
    return raw[skip : skip + n_bytes].view(dtype).reshape(shape)


def per_entry(packing: Packing, k: int, dtype: type = np.float64) -> HostArray:
    """(entries, k rounded up to whole vectors) zeros."""
    return aligned_zeros((packing.n_entries, -(-k // FLOAT_LANES) * FLOAT_LANES), dtype)


def to_entries(values: HostArray, packing: Packing) -> HostArray:
    """(k, Q) values summed over the slots of each entry."""
    sums = per_entry(packing, len(values))
    by_slot = np.zeros((values.shape[1], sums.shape[1]))
    by_slot[:, : len(values)] = values.T
    _add_rows(by_slot, packing.pair_slots, sums, packing.pair_entries)
    return sums


def to_slots(counts: HostArray, packing: Packing, layout: Layout, k: int) -> HostArray:
    """Counts of entries as (k, Q) counts of slots."""
    by_slot = np.zeros((layout.n_slots, counts.shape[1]))
    _add_rows(counts, packing.pair_entries, by_slot, packing.pair_slots)
    return np.ascontiguousarray(by_slot[:, :k].T)


@kernel
def _add_rows(source: HostArray, origins: HostArray, target: HostArray, goals: HostArray) -> None:
    width = source.shape[1]
    for pair in range(len(origins)):
        for lane in range(0, width, FLOAT_LANES):
            at = goals[pair] * width + lane
            store(target, at, add(load(target, at), load(source, origins[pair] * width + lane)))


class CoarseTable:
    """Costs in 16 bits, so that one vector holds the costs of sixteen clusters.

    Cluster a is surely cheaper than b if b's coarse sum exceeds a's by more than `slack`; the
    true gap is then at least `(gap - slack) * unit`. A table of small whole numbers, such as
    that of k-modes, loses nothing: its slack is 0 and even its ties are true.
    """

    def __init__(self, exact: HostArray, packing: Packing, k: int) -> None:
        n_vectors = -(-k // COARSE_LANES)
        self.costs = aligned_zeros((n_vectors, packing.n_entries, COARSE_LANES), np.uint16)
        # Spare lanes are made to lose.
        self.costs[-1, : packing.bases[1], (k - 1) % COARSE_LANES + 1 :] = _COARSE_MAX
        self.unit, largest_cost, is_exact = _coarsen(exact, packing.bases, k, self.costs)
        self.tie = 2 * TIE * largest_cost
        rounding = 0 if is_exact else len(packing.bases)
        self.slack = rounding + int(min(self.tie / self.unit, _COARSE_MAX))


@kernel
def _coarsen(
    exact: HostArray, bases: HostArray, k: int, coarse: HostArray
) -> tuple[float, float, bool]:
    # What all clusters pay alike for an entry decides nothing, so it takes up no bits.
    span, largest_cost = 0.0, 0.0
    for group in range(len(bases) - 1):
        widest, largest = 0.0, 0.0
        for entry in range(bases[group], bases[group + 1]):
            low = high = exact[entry, 0]
            for cluster in range(k):
                low, high = min(low, exact[entry, cluster]), max(high, exact[entry, cluster])
            widest, largest = max(widest, high - low), max(largest, high, -low)
        span += widest
        largest_cost += largest
    unit = math.ldexp(1.0, math.frexp(span / (_COARSE_MAX - 1))[1])
    is_exact = True
    for entry in range(bases[-1]):
        low = exact[entry, 0]
        for cluster in range(k):
            low = min(low, exact[entry, cluster])
        for cluster in range(k):
            steps = (exact[entry, cluster] - low) / unit
            coarse[cluster // COARSE_LANES, entry, cluster % COARSE_LANES] = int(steps)
            is_exact &= steps == int(steps)
    return unit, largest_cost, is_exact
