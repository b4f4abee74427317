"""The portable sweep: matrix products over one-hot tiles, on any array-API library.

This is the definition that the faster back ends are tested against.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from gpucat.arrays import Array, Device, HostArray, id_type, to_host
from gpucat.codebook.encoded import EncodedBatch, EncodedColumnGroup
from gpucat.codebook.layout import Layout
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable
from gpucat.kernels.memberships import one_hot

TILE_CELLS = 2**22  # few enough that a tile's counts are exact in float32


@dataclass(frozen=True)
class Band:
    """Columns with one width of code. `slots[i]` is `planes[plane_of[i]] == code_of[i]`."""

    dtype: object
    columns: HostArray
    slots: HostArray
    plane_of: Array
    code_of: Array


class PortableKernel:
    """`n_codes` is the number of codes that can occur in each column."""

    def __init__(self, layout: Layout, n_codes: HostArray, device: Device, n_rows: int) -> None:
        self.layout, self.n_codes, self.device = layout, n_codes, device
        self.tile_cells = TILE_CELLS
        self.keeps_one_hot = n_rows * int(n_codes.sum()) <= TILE_CELLS
        width_class = np.searchsorted([2**8, 2**15], n_codes)
        self.bands = [self._band(np.flatnonzero(width_class == c)) for c in np.unique(width_class)]
        self.slots = np.concat([band.slots for band in self.bands])
        self.columns = np.concat([band.columns for band in self.bands])
        self.plane_of_column = np.argsort(self.columns)

    def _band(self, columns: HostArray) -> Band:
        device, sizes = self.device, self.n_codes[columns]
        plane_of = np.repeat(np.arange(len(columns)), sizes)
        code_of = np.arange(len(plane_of)) - (np.cumsum(sizes) - sizes)[plane_of]
        dtype = id_type(device, int(sizes.max()) - 1)
        slots = self.layout.starts[columns][plane_of] + code_of
        codes = device.xp.astype(device.put(code_of[:, None]), dtype)
        return Band(dtype, columns, slots, device.put(plane_of), codes)

    def load(self, encoded: EncodedBatch) -> Chunk:
        return PortableChunk(encoded, self, self.planes_of(encoded))

    def planes_of(self, encoded: EncodedBatch) -> list[Array]:
        """For each band, its (columns, rows) codes."""
        xp, planes = self.device.xp, []
        for band in self.bands:
            in_band = np.zeros(self.layout.n_columns, dtype=bool)
            in_band[band.columns] = True
            chosen = [(group, np.flatnonzero(in_band[group.columns])) for group in encoded.groups]
            chosen = [(group, picked) for group, picked in chosen if len(picked)]
            codes = xp.concat(
                [self._look_up(group, picked, band.dtype) for group, picked in chosen]
            )
            order = np.argsort(np.concat([group.columns[picked] for group, picked in chosen]))
            planes.append(xp.take(codes, self.device.put(order), axis=0))
        return planes

    def _look_up(self, group: EncodedColumnGroup, picked: HostArray, dtype: object) -> Array:
        xp, put = self.device.xp, self.device.put
        ids, n_rows = put(group.ids), group.ids.shape[0]
        lookup = xp.astype(put(group.lookup), dtype)
        step, parts = max(1, self.tile_cells // n_rows), []
        for start in range(0, len(picked), step):
            some = picked[start : start + step]
            planes = xp.astype(xp.take(ids.T, put(group.positions[some]), axis=0), xp.int64)
            entries = xp.reshape(planes + put(group.starts[some, None]), (-1,))
            parts.append(xp.reshape(xp.take(lookup, entries), (len(some), n_rows)))
        return xp.concat(parts)


class PortableChunk(Chunk):
    def __init__(self, encoded: EncodedBatch, kernel: PortableKernel, planes: list[Array]) -> None:
        super().__init__(encoded, kernel.layout, kernel.device)
        self.kernel, self.planes = kernel, planes

    def planes_at(self, rows: slice) -> list[Array]:
        return [planes[:, rows] for planes in self.planes]

    def planes_picked(self, indices: Array) -> list[Array]:
        return [self.device.xp.take(planes, indices, axis=1) for planes in self.planes]

    def tile_rows(self, k: int) -> int:
        return max(1, self.kernel.tile_cells // max(len(self.kernel.slots), k))

    def _one_hot(self, rows: slice, dtype: object = None) -> Array:
        """(slots, rows). A tile's two products share it and its type; a small table keeps it."""
        known, tile = self.cache.pop("one-hot", (None, None))
        if known != rows or (dtype is not None and dtype != tile.dtype):
            xp, tile = self.device.xp, None  # or two tiles would be in memory at once
            matches = [
                xp.take(planes, band.plane_of, axis=0) == band.code_of
                for band, planes in zip(self.kernel.bands, self.planes_at(rows), strict=True)
            ]
            tile = xp.astype(xp.concat(matches), xp.float64 if dtype is None else dtype)
        self.cache["one-hot"] = rows, tile
        return tile

    def _operand(self, values: HostArray, is_hard: bool = True) -> Array:
        """In float32, which is twice as fast, if both products are of small whole numbers.

        Not on a GPU, whose library may be set to round such products further.
        """
        values = values[..., self.kernel.slots]
        if is_hard and self.weights is None and self.device.is_host and not (values % 1).any():
            largest_sum = np.abs(values).max() * self.layout.n_columns
            values = values.astype(np.float32) if largest_sum < 2**24 else values
        return self.device.put(values)

    def _row_costs(self, values: Array, rows: slice) -> Array:
        xp = self.device.xp
        return xp.astype(values @ self._one_hot(rows, values.dtype), xp.float64, copy=False)

    def tiles(self, k: int) -> Iterator[slice]:
        yield from super().tiles(k)
        if not self.kernel.keeps_one_hot:
            self.cache.pop("one-hot", None)

    def category_costs(self, table: CostTable, rows: slice) -> Array:
        costs = table.derive(
            (self.kernel, self.weights is None),
            lambda: self._operand(table.rounded(self.layout), table.is_hard),
        )
        return self._row_costs(costs, rows)

    def count_shares(self, tiles: Iterable[tuple[slice, Array]], k: int) -> HostArray:
        xp = self.device.xp
        found: Array = 0.0
        for rows, shares in tiles:
            tile = self._one_hot(rows)
            product = xp.astype(shares, tile.dtype, copy=False) @ tile.T
            found = found + xp.astype(product, xp.float64, copy=False)
        counts = np.zeros((k, self.layout.n_slots))
        counts[:, self.kernel.slots] = to_host(found)
        return counts

    def count_labels(self, labels: Array, k: int) -> HostArray:
        def shares(rows: slice) -> Array:
            members = one_hot(labels[rows], k, self.device)
            return members if self.weights is None else members * self.weights[rows]

        return self.count_shares(((rows, shares(rows)) for rows in self.tiles(k)), k)

    def row_sums(self, values: HostArray) -> Array:
        vector = self._operand(values)
        return self.device.xp.concat([self._row_costs(vector, rows) for rows in self.tiles(1)])

    def codes_at(self, indices: Array) -> Array:
        xp = self.device.xp
        picked = [xp.astype(planes, xp.int32) for planes in self.planes_picked(indices)]
        return xp.take(xp.concat(picked), self.device.put(self.kernel.plane_of_column), axis=0).T
