"""How a fit reads tables: which columns it uses, and what their codes mean."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from gpucat.arrays import Array, Device, HostArray
from gpucat.codebook.columns import (
    NO,
    YES,
    BinnedColumn,
    CategoryColumn,
    NumberColumn,
    OptionColumn,
    TickBoxColumn,
)
from gpucat.codebook.encoded import EncodedBatch, EncodedColumnGroup, Rows
from gpucat.codebook.entry import Entry
from gpucat.codebook.layout import Layout
from gpucat.errors import InputError, listing
from gpucat.readers.batch import Batch, ColumnGroup
from gpucat.readers.declared import FileStyle
from gpucat.readers.table import Table
from gpucat.readers.values import objects

_Cells: TypeAlias = tuple[ColumnGroup, int]


@dataclass(frozen=True, eq=False)
class Codebook:
    """`names` are all the table's columns; each used column knows its position among them.

    `entries` has the role of each of those names, unless every column was taken as it came. A
    survey weight is divided by `weight_scale`.
    """

    names: Sequence[str]
    has_names: bool
    categorical: Sequence[CategoryColumn]
    numeric: Sequence[NumberColumn] = ()
    entries: Sequence[Entry] | None = None
    style: FileStyle | None = None
    weight_scale: float = 1.0

    @cached_property
    def used(self) -> list[CategoryColumn | NumberColumn]:
        """The columns that take part, in the table's order."""
        columns: list[CategoryColumn | NumberColumn] = [*self.categorical, *self.numeric]
        return sorted(columns, key=lambda column: column.position)

    @cached_property
    def layout(self) -> Layout:
        # A table of numbers alone gets one constant column, so that kernels need no special case.
        plain = Layout([column.n_categories for column in self.categorical] or [1])
        orders = zip(plain.starts, map(self.order_of, self.categorical), strict=False)
        return Layout(plain.n_categories, [start + codes for start, codes in orders if len(codes)])

    def order_of(self, column: CategoryColumn) -> HostArray:
        """The codes of a scale or of bins, lowest first. Empty if there is no order to use."""
        codes: Sequence[int] = ()
        if isinstance(column, BinnedColumn):
            codes = range(min(len(column.edges) + 1, len(column.values)))
        elif self.entries and (entry := self.entries[column.position]).role == "ordinal":
            found = column.codes_of(objects(entry.levels))[:-1].tolist()
            codes = [code for code in dict.fromkeys(found) if code < len(column.values)]
        return np.array(codes if len(codes) > 2 else (), dtype=np.int64)

    @cached_property
    def missing_slots(self) -> HostArray:
        has_missing = [column.has_missing for column in self.categorical] or [False]
        return self.layout.unseen_slots[has_missing] - 1

    @property
    def positions(self) -> list[int]:
        """Of the table's columns that are read. One of several answers gives several used ones."""
        return list(dict.fromkeys(column.position for column in self.used))

    @property
    def read_names(self) -> list[str]:
        return [self.names[position] for position in self.positions]

    @property
    def weight_position(self) -> int | None:
        return next(
            (p for p, entry in enumerate(self.entries or ()) if entry.role == "weight"), None
        )

    @property
    def has_derived_columns(self) -> bool:
        """If so, the slots' counts do not follow from each column's own value counts."""
        return any(isinstance(c, TickBoxColumn | OptionColumn) for c in self.categorical)

    def title_of(self, column: CategoryColumn | NumberColumn) -> str:
        """A used column's name, with its wording if the file gave one."""
        if self.entries is None or isinstance(column, OptionColumn):
            return column.name
        return self.entries[column.position].title

    def select_from(self, table: Table, owner: str) -> Table:
        """Keep the columns of another table that the fit used, in the order of `positions`."""
        return replace(table, selected=self._locate_in(table, owner))

    def _locate_in(self, table: Table, owner: str) -> list[int]:
        """Where another table holds the used columns: by name if both have names."""
        if self.has_names and table.has_names:
            found = {name: position for position, name in enumerate(table.names)}
            if absent := [name for name in self.read_names if name not in found]:
                raise InputError(
                    f"The table lacks columns that the fit used: {listing(absent)}. Add them, or "
                    "rename the columns to match."
                )
            return [found[name] for name in self.read_names]
        if len(table.names) == len(self.names):
            return self.positions
        if len(table.names) == len(self.positions):
            return list(range(len(self.positions)))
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
            found = {positions[column]: (group, index) for column, group, index in batch.columns()}
            groups += self._encode_options(found)
            groups += [self._encode_question(boxes, found, device) for boxes in self.questions]
            numbers = self._numbers(found, device) if self.numeric else None
        return EncodedBatch(batch.n_rows, groups, numbers, weights)

    @cached_property
    def _plain_by_position(self) -> dict[int, int]:
        """The number of each column whose codes are one look-up of its own cell, and no other's."""
        in_questions = {number for boxes in self.questions for number in boxes}
        return {
            column.position: number
            for number, column in enumerate(self.categorical)
            if number not in in_questions and not isinstance(column, OptionColumn)
        }

    @cached_property
    def questions(self) -> list[list[int]]:
        """The numbers of the tick boxes of each question."""
        questions: dict[str, list[int]] = {}
        for number, column in enumerate(self.categorical):
            if isinstance(column, TickBoxColumn) and column.question is not None:
                questions.setdefault(column.question, []).append(number)
        return list(questions.values())

    def _encode_options(self, found: Mapping[int, _Cells]) -> Iterator[EncodedColumnGroup]:
        zero = np.zeros(1, dtype=np.int64)
        for number, column in enumerate(self.categorical):
            if isinstance(column, OptionColumn):
                group, index = found[column.position]
                ids, lookup = group.ids[:, index : index + 1], column.codes_of(group.levels[index])
                yield EncodedColumnGroup(ids, zero, zero + number, zero, lookup)

    def _encode_question(
        self, boxes: list[int], found: Mapping[int, _Cells], device: Device
    ) -> EncodedColumnGroup:
        """Whoever ticked no box of a question did not answer it."""
        xp, planes, missing = device.xp, [], YES + 1
        for column in (self.categorical[number] for number in boxes):
            group, index = found[column.position]
            lookup = device.put(column.codes_of(group.levels[index]).astype(np.uint8))
            planes.append(xp.take(lookup, xp.astype(group.ids[:, index], xp.int64)))
        codes = xp.stack(planes, axis=1)
        is_answered = xp.any((codes != NO) & (codes != missing), axis=1)
        codes = xp.where(is_answered[:, None], codes, device.put(np.full(1, missing, np.uint8)))
        places = np.arange(len(boxes))
        return EncodedColumnGroup(
            codes, places, np.array(boxes), 0 * places, np.arange(missing + 2)
        )

    def _encode_group(self, group: ColumnGroup, positions: Sequence[int]) -> EncodedColumnGroup:
        picked, columns, lookups = [], [], [np.zeros(0, dtype=np.int64)]
        known: dict[object, tuple[HostArray, HostArray]] = {}
        for index, column in enumerate(group.columns):
            if (number := self._plain_by_position.get(positions[column])) is not None:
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

    def _numbers(self, found: Mapping[int, _Cells], device: Device) -> Array:
        xp = device.xp
        planes = []
        for column in self.numeric:
            group, index = found[column.position]
            planes.append(column.scaled(group.ids[:, index], group.levels[index]))
        return xp.stack(planes, axis=1)

    def decode(self, rows: Rows) -> HostArray:
        """Rows in the user's own values, over the used columns."""
        planes = {
            id(column): column.decode(rows.codes[:, number])
            for number, column in enumerate(self.categorical)
        }
        for number, numeric in enumerate(self.numeric):
            assert rows.numbers is not None
            planes[id(numeric)] = rows.numbers[:, number] * numeric.scale + numeric.mean
        alike = len({plane.dtype.kind for plane in planes.values()}) == 1
        ordered = [planes[id(column)] for column in self.used]
        return np.array(ordered if alike else [plane.astype(object) for plane in ordered]).T
