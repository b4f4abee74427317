"""Kernels that read the user's ids: tally them, and pack them."""

import numpy as np
from numba import uint64
from numpy.lib.stride_tricks import as_strided

from gpucat.arrays import HostArray, to_host
from gpucat.codebook.encoded import EncodedBatch
from gpucat.kernels.cpu.byte_planes import pack_bytes, tally_bytes
from gpucat.kernels.cpu.compiling import kernel
from gpucat.kernels.cpu.packing import Packing

_NO_WEIGHTS = np.zeros(0)
_TILE = 256


def _flat(ids: HostArray) -> tuple[HostArray, int, int]:
    """Any matrix as a read-only run of cells and two steps, so that one compile serves all."""
    if min(ids.strides) < 0 or any(stride % ids.itemsize for stride in ids.strides):
        ids = np.ascontiguousarray(ids)
    row_step, column_step = (stride // ids.itemsize for stride in ids.strides)
    span = (ids.shape[0] - 1) * row_step + (ids.shape[1] - 1) * column_step + 1
    return as_strided(ids, (span,), (ids.itemsize,), writeable=False), row_step, column_step


def tally_ids(
    ids: HostArray, starts: HostArray, n_entries: int, weights: HostArray | None
) -> HostArray:
    totals = np.zeros(n_entries)
    if ids.dtype == np.uint8 and weights is None:
        tally_bytes(*_flat(ids), len(ids), starts, totals)
    else:
        _tally(*_flat(ids), len(ids), starts, _NO_WEIGHTS if weights is None else weights, totals)
    return totals


@kernel
def _tally(
    cells: HostArray, row_step: int, column_step: int, n_rows: int, starts: HostArray,
    weights: HostArray, totals: HostArray,
) -> None:  # fmt: skip
    n_columns = len(starts)
    for top in range(0, n_rows, _TILE):
        # Four columns at a time, so that repeats of one id do not wait for each other.
        for left in range(0, n_columns, 4):
            width = min(4, n_columns - left)
            for row in range(top, min(top + _TILE, n_rows)):
                weight = weights[uint64(row)] if len(weights) else 1.0
                for offset in range(4):
                    if offset < width:
                        column = left + offset
                        value = cells[uint64(row * row_step + column * column_step)]
                        totals[uint64(starts[uint64(column)] + value)] += weight


def pack_batch(encoded: EncodedBatch, packing: Packing) -> tuple[HostArray, HostArray]:
    """The (rows, groups) values of the byte groups, and of the wide columns."""
    narrow = np.zeros((encoded.n_rows, packing.n_narrow), dtype=np.uint8)
    wide = np.zeros((encoded.n_rows, packing.n_wide), dtype=packing.wide_type)
    for part in encoded.groups:
        groups, strides = packing.groups[part.columns], packing.strides[part.columns]
        is_narrow, cells = groups < packing.n_narrow, _flat(to_host(part.ids))
        for chosen, first, packed in ((is_narrow, 0, narrow), (~is_narrow, packing.n_narrow, wide)):
            if packed is narrow and cells[0].dtype == np.uint8:
                by_position = np.full((3, part.ids.shape[1]), -1)
                by_position[:, part.positions[chosen]] = np.stack([part.starts, groups, strides])[
                    :, chosen
                ]
                pack_bytes(*cells, by_position[0], part.lookup, *by_position[1:], packed)
            elif chosen.any():
                _pack(
                    *cells, part.positions[chosen], part.starts[chosen], part.lookup,
                    groups[chosen] - first, strides[chosen], packed,
                )  # fmt: skip
    return narrow, wide


@kernel
def _pack(
    cells: HostArray, row_step: int, column_step: int, positions: HostArray, starts: HostArray,
    lookup: HostArray, groups: HostArray, strides: HostArray, packed: HostArray,
) -> None:  # fmt: skip
    for top in range(0, len(packed), _TILE):
        for column in range(len(positions)):
            first, start = positions[column] * column_step, starts[column]
            group, stride = uint64(groups[column]), strides[column]
            for row in range(top, min(top + _TILE, len(packed))):
                value = cells[uint64(first + row * row_step)]
                packed[uint64(row), group] += lookup[uint64(start + value)] * stride
