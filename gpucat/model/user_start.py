"""The user's own starting rows, from their values to codes."""

from typing import Any

import numpy as np

from gpucat.arrays import to_host
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.columns import CategoryColumn, NumberColumn, OptionColumn
from gpucat.codebook.encoded import Rows
from gpucat.errors import InputError, listing
from gpucat.readers.inputs import open_table


def encode_start(init: Any, codebook: Codebook) -> Rows:
    try:
        table = open_table(init)
        # As in `modes_`, where each of a cell's several answers has a column of its own.
        is_split = (
            len(codebook.names) != len(table.names) == len(codebook.used) > len(codebook.positions)
        )
        table = table if is_split else codebook.select_from(table, "the fit")
        [lazy] = table.read(table.positions, 2**31)
    except ValueError as error:
        raise InputError(f"init cannot be read as starting rows: {error}") from None
    positions = range(len(codebook.used)) if is_split else codebook.positions
    found = {positions[column]: (group, index) for column, group, index in lazy.fetch().columns()}
    codes, numbers = [], []
    for number, column in enumerate(codebook.used):
        group, index = found[number if is_split else column.position]
        if is_split and isinstance(column, OptionColumn):
            column = CategoryColumn(column.name, number, column.values, column.has_missing, False)
        ids, levels = to_host(group.ids[:, index]), group.levels[index]
        if isinstance(column, NumberColumn):
            numbers.append(column.scaled(ids, levels))
            continue
        codes.append(column.codes_of(levels)[ids])
        if len(unseen := np.flatnonzero(codes[-1] == column.n_categories)):
            value = [*levels.tolist(), None][ids[unseen[0]]]
            raise InputError(
                f"init, row {unseen[0]}: column {column.name!r} has no value {value!r}. Give "
                f"starting rows in the table's own values, here {listing(column.values.tolist())}."
            )
    every_code = np.stack(codes or [np.zeros(lazy.n_rows)], axis=1).astype(np.int32)
    return Rows(every_code, np.stack(numbers, axis=1) if numbers else None)
