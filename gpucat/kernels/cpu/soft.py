"""Kernels for sweeps that need every cluster's cost. Tiles are (k, rows)."""

import math
from typing import Any

import numpy as np
from numba import uint64

from gpucat.arrays import HostArray
from gpucat.kernels.cpu.compiling import inlined, kernel
from gpucat.kernels.cpu.entry_tables import FLOAT_LANES
from gpucat.kernels.cpu.lanes import add, load, reinterpret, store
from gpucat.kernels.cpu.rows import Four, PackedRows, entries, four, list_range, row_costs

_STRIP = 64
_LN2 = math.log(2)
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest integer in a float's low bits
_EXP_TERMS = tuple(1 / math.factorial(power) for power in range(11, -1, -1))
_LOG_TERMS = tuple(2 / power for power in range(17, 0, -2))
_SQRT_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))


@kernel
def tile_costs(rows: PackedRows, top: int, exact: HostArray, costs: HostArray) -> None:
    (k, n_rows), width = costs.shape, exact.shape[1]
    listed, sums = np.empty(_STRIP + 3, dtype=np.int64), np.empty((_STRIP + 3, width))
    for start in range(0, n_rows, _STRIP):
        count = min(_STRIP, n_rows - start)
        list_range(listed, top + start, count)
        for lane in range(0, width, FLOAT_LANES):
            row_costs(rows, listed, count, exact, lane, width, sums, lane)
        for cluster in range(k):
            for index in range(count):
                costs[uint64(cluster), uint64(start + index)] = sums[uint64(index), uint64(cluster)]


@kernel
def count_tile(rows: PackedRows, top: int, shares: HostArray, counts: HostArray) -> None:
    narrow, wide, bases = rows
    (k, n_rows), width = shares.shape, counts.shape[1]
    listed, by_row = np.empty(_STRIP + 3, dtype=np.int64), np.zeros((_STRIP + 3, width))
    for start in range(0, n_rows, _STRIP):
        count = min(_STRIP, n_rows - start)
        list_range(listed, top + start, count)
        for cluster in range(k):
            for index in range(count + 3):
                share = shares[uint64(cluster), uint64(start + index)] if index < count else 0.0
                by_row[uint64(index), uint64(cluster)] = share
        for index in range(0, count, 4):
            these = four(listed, index)
            for lane in range(0, width, FLOAT_LANES):
                at = index * width + lane
                vectors = (
                    load(by_row, at), load(by_row, at + width),
                    load(by_row, at + 2 * width), load(by_row, at + 3 * width),
                )  # fmt: skip
                for group in range(narrow.shape[1]):
                    found = entries(narrow, these, group, bases[uint64(group)])
                    _add_vectors(counts, found, lane, vectors)
                for column in range(wide.shape[1]):
                    found = entries(wide, these, column, bases[uint64(narrow.shape[1] + column)])
                    _add_vectors(counts, found, lane, vectors)


@inlined
def _add_vectors(counts: HostArray, found: Four, lane: int, vectors: Any) -> None:
    for which in range(4):
        at = found[which] * counts.shape[1] + lane
        store(counts, at, add(load(counts, at), vectors[which]))


# libm's exp and log take one number at a time. These series vectorise, and are good to 1e-13.
@inlined
def _exp(x: float) -> float:
    """For x <= 0."""
    shifted = x * (1 / _LN2) + _ROUNDER
    rest, series = x - (shifted - _ROUNDER) * _LN2, 0.0
    for term in _EXP_TERMS:
        series = series * rest + term
    return reinterpret(reinterpret(series) + (reinterpret(shifted) << 52)) if x > -500 else 0.0


@inlined
def _log(x: float) -> float:
    """For x >= 0; zero gives about -709."""
    exponent = (reinterpret(x) - _SQRT_HALF_BITS) >> 52
    mantissa = reinterpret(reinterpret(x) - (exponent << 52))
    ratio, series = (mantissa - 1) / (mantissa + 1), 0.0
    for term in _LOG_TERMS:
        series = series * (ratio * ratio) + term
    return series * ratio + (reinterpret(exponent + _ROUNDER_BITS) - _ROUNDER) * _LN2


@kernel
def fuzzy_shares(costs: HostArray, lowest: HostArray, fuzziness: float, shares: HostArray) -> None:
    """Memberships to the power α: a·r / (Σa)^α, for r = lowest / cost and a = r^(1/(α-1))."""
    k, n_rows = costs.shape
    power, totals = 1 / (fuzziness - 1), np.zeros(n_rows)
    for cluster in range(k):
        for row in range(n_rows):
            ratio = max(lowest[row], 0.0) / costs[cluster, row] if costs[cluster, row] > 0 else 1.0
            affinity = _exp(power * _log(ratio)) if ratio > 0 else 0.0
            shares[cluster, row] = affinity * ratio
            totals[row] += affinity
    for row in range(n_rows):
        totals[row] = _exp(-fuzziness * _log(totals[row]))
    for cluster in range(k):
        for row in range(n_rows):
            shares[cluster, row] *= totals[row]


@kernel
def softmax_shares(costs: HostArray, lowest: HostArray, shares: HostArray) -> HostArray:
    """Fill in softmax(-costs), and return each row's Σ w ln w."""
    k, n_rows = costs.shape
    totals, entropy = np.zeros(n_rows), np.zeros(n_rows)
    for cluster in range(k):
        for row in range(n_rows):
            gap = lowest[row] - costs[cluster, row]
            affinity = _exp(gap)
            shares[cluster, row] = affinity
            totals[row] += affinity
            entropy[row] += affinity * gap
    for row in range(n_rows):
        entropy[row] = entropy[row] / totals[row] - _log(totals[row])
    for cluster in range(k):
        for row in range(n_rows):
            shares[cluster, row] /= totals[row]
    return entropy
