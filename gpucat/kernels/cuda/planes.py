"""Packed rows as a GPU holds them: (planes, rows) bytes, so that any rows can follow any others.

The nibbles are those of the CPU's kernels, which pack and unpack them on the host.
"""

import numpy as np

from gpucat.arrays import Array, HostArray
from gpucat.codebook.encoded import EncodedBatch
from gpucat.gpu_module import GpuModule
from gpucat.kernels.cpu.loading import pack_batch
from gpucat.kernels.cpu.packing import BLOCK, Packing
from gpucat.kernels.cpu.rows import unpack
from gpucat.kernels.cuda.launch import ids_arguments
from gpucat.kernels.cuda.transfers import pinned_empty

_LINE = np.dtype((np.void, BLOCK))  # NumPy moves these far faster than single bytes


def packed_on_host(encoded: EncodedBatch, packing: Packing) -> HostArray:
    """In pinned memory. Call it while the GPU that will fetch them is active."""
    blocks = pack_batch(encoded, packing)
    planes = pinned_empty((packing.n_planes, len(blocks) * BLOCK), np.uint8)
    planes.view(_LINE)[...] = blocks.view(_LINE)[..., 0].T
    return planes[:, : encoded.n_rows]


def pack_on_gpu(module: GpuModule, encoded: EncodedBatch, packing: Packing, planes: Array) -> None:
    """Into planes of zeros. All is uploaded first, so that running out of memory adds nothing."""
    launches, put = [], module.device.put
    for group in encoded.groups:
        in_group = np.full(packing.layout.n_columns, -1)
        in_group[group.columns] = np.arange(len(group.columns))
        own = packing.digits[in_group[packing.digits[:, 0]] >= 0]
        places = in_group[own[:, 0]]
        digits = np.column_stack([group.positions[places], group.starts[places], own[:, 1:]])
        on_gpu = put(np.ascontiguousarray(digits, np.int64)), put(group.lookup.astype(np.int32))
        launches.append((group.ids, *on_gpu))
    for ids, digits, lookup in launches:
        module.launch(
            "pack_ids", **ids_arguments(ids), lookup=lookup, digits=digits, n_digits=len(digits),
            planes=planes, pitch=planes.strides[0],
        )  # fmt: skip


def codes_in(planes: HostArray, packing: Packing) -> HostArray:
    """(rows, m) int32."""
    n_rows = planes.shape[1]
    padded = np.pad(planes, [(0, 0), (0, -n_rows % BLOCK)])
    blocks = np.ascontiguousarray(padded.reshape(len(planes), -1, BLOCK).swapaxes(0, 1))
    codes = np.zeros((n_rows, packing.layout.n_columns), np.int32)
    unpack(blocks, np.arange(n_rows, dtype=np.int64), packing.digits, packing.readings, codes)
    return codes
