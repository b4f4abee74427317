"""How a fit reads tables: which columns it uses, and what their codes mean."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpucat.arrays import Array, Device, HostArray
from gpucat.codebook.columns import CategoryColumn, NumberColumn
from gpucat.codebook.encoded import EncodedBatch, EncodedColumnGroup, Rows
from gpucat.codebook.layout import Layout
from gpucat.errors import InputError, listing
from gpucat.readers.batch import Batch, ColumnGroup
from gpucat.readers.table import Table


@dataclass(frozen=True, eq=False)
class Codebook:
    """`names` are all the table's columns; each used column knows its position among them."""

    names: Sequence[str]
    has_names: bool
    categorical: Sequence[CategoryColumn]
    numeric: Sequence[NumberColumn] = ()

    @cached_property
    def used(self) -> list[CategoryColumn | NumberColumn]:
        """The columns that take part, in the table's order."""
        columns: list[CategoryColumn | NumberColumn] = [*self.categorical, *self.numeric]
        return sorted(columns, key=lambda column: column.position)

    @cached_property
    def layout(self) -> Layout:
        # A table of numbers alone gets one constant column, so that kernels need no special case.
        return Layout([column.n_categories for column in self.categorical] or [1])

    @cached_property
    def missing_slots(self) -> HostArray:
        has_missing = [column.has_missing for column in self.categorical] or [False]
        return self.layout.unseen_slots[has_missing] - 1

    @property
    def positions(self) -> list[int]:
        return [column.position for column in self.used]

    def select_from(self, table: Table, owner: str) -> Table:
        """Keep the columns of another table that the fit used, in the order of `used`."""
        return replace(table, selected=self._locate_in(table, owner))

    def _locate_in(self, table: Table, owner: str) -> list[int]:
        """Where another table holds the used columns: by name if both have names."""
        if self.has_names and table.has_names:
            found = {name: position for position, name in enumerate(table.names)}
            if absent := [column.name for column in self.used if column.name not in found]:
                raise InputError(
                    f"The table lacks columns that the fit used: {listing(absent)}. Add them, or "
                    "rename the columns to match."
                )
            return [found[column.name] for column in self.used]
        if len(table.names) == len(self.names):
            return self.positions
        if len(table.names) == len(self.used):
            return list(range(len(self.used)))
        raise InputError(
            f"X has {len(table.names)} features, but {owner} is expecting {len(self.names)} "
            "features as input. Pass the columns that it was fitted on, in their order."
        )

    def encode(
        self, batch: Batch, positions: Sequence[int], weights: Array | None = None
    ) -> EncodedBatch:
        """The codes of a batch whose columns are those at `positions` of the fitted table."""
        groups = [self._encode_group(group, positions) for group in batch.groups]
        groups = [group for group in groups if len(group.columns)]
        device = Device.of(batch.groups[0].ids)
        if not self.categorical:
            constant = Rows(device.put(np.zeros((batch.n_rows, 1), dtype=np.uint8)))
            groups = list(constant.as_encoded(1).groups)
        with device.active():
            numbers = self._numbers(batch, positions, device) if self.numeric else None
        return EncodedBatch(batch.n_rows, groups, numbers, weights)

    @cached_property
    def _number_by_position(self) -> dict[int, int]:
        return {column.position: number for number, column in enumerate(self.categorical)}

    def _encode_group(self, group: ColumnGroup, positions: Sequence[int]) -> EncodedColumnGroup:
        picked, columns, lookups = [], [], [np.zeros(0, dtype=np.int64)]
        known: dict[object, tuple[HostArray, HostArray]] = {}
        for index, column in enumerate(group.columns):
            if (number := self._number_by_position.get(positions[column])) is not None:
                picked.append(index)
                columns.append(number)
                category, levels = self.categorical[number], group.levels[index]
                if (key := (category.coding, id(levels))) not in known:
                    known[key] = category.codes_of(levels), levels  # kept, so its id stays its own
                lookups.append(known[key][0])
        starts = np.cumsum([len(lookup) for lookup in lookups[:-1]])
        return EncodedColumnGroup(
            group.ids, np.array(picked), np.array(columns), starts, np.concat(lookups)
        )

    def _numbers(self, batch: Batch, positions: Sequence[int], device: Device) -> Array:
        xp = device.xp
        found = {positions[column]: (group, index) for column, group, index in batch.columns()}
        planes = []
        for column in self.numeric:
            group, index = found[column.position]
            planes.append(column.scaled(group.ids[:, index], group.levels[index]))
        return xp.stack(planes, axis=1)

    def decode(self, rows: Rows) -> HostArray:
        """Rows in the user's own values, over the used columns."""
        planes = {
            column.position: column.decode(rows.codes[:, number])
            for number, column in enumerate(self.categorical)
        }
        for number, numeric in enumerate(self.numeric):
            assert rows.numbers is not None
            planes[numeric.position] = rows.numbers[:, number] * numeric.scale + numeric.mean
        alike = len({plane.dtype.kind for plane in planes.values()}) == 1
        ordered = [planes[column.position] for column in self.used]
        return np.array(ordered if alike else [plane.astype(object) for plane in ordered]).T
