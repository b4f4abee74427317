"""Some rows of a table on the host, with their weights and the clusters that a model gives them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gpucat.arrays import HOST, HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.columns import NO, YES, TickBoxColumn
from gpucat.codebook.encoded import Rows
from gpucat.codebook.layout import Layout
from gpucat.errors import InputError, RowCountError
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.portable import PortableKernel
from gpucat.model.model import Model
from gpucat.model.predict import map_chunks, open_like_the_fits, predict
from gpucat.model.weighing import find_weight
from gpucat.readers.inputs import READ_ONLY_ONCE
from gpucat.readers.table import Table
from gpucat.sources.sampling import draw_subset


@dataclass(frozen=True, eq=False)
class LabelledSample:
    """`rows` are as the model codes them. In `own_cells`, no tick box depends on another."""

    rows: Rows
    own_cells: Rows
    weights: HostArray
    labels: HostArray


def open_for_passes(model: Model, X: Any) -> Table:
    """A table that can be read several times, with any weight that the fit had."""
    table = open_like_the_fits(model, X)
    weight_position(model, table)
    if table.n_rows is None and isinstance(X, Iterator):
        raise InputError(READ_ONLY_ONCE)
    return table


def weight_position(model: Model, table: Table) -> int | None:
    """As `find_weight`, for callers that take no `sample_weight` in its place."""
    return find_weight(model.codebook, table, "Add it, with 1 in every row if all count alike.")


def draw_labelled_sample(
    model: Model, table: Table, weights: HostArray | None, size: int
) -> LabelledSample:
    """At most `size` rows, and the same ones at every call."""
    passing = partial(map_chunks, replace(model, codebook=without_questions(model.codebook)), table)

    def draw(n_rows: int) -> tuple[Rows, HostArray]:
        chances = np.ones(n_rows) if weights is None else weights
        return draw_subset(passing, chances, size, np.random.default_rng(0))

    try:  # a file of unknown length is most often the fit's own
        own_cells, drawn = draw(table.n_rows or model.n_rows)
    except RowCountError:
        own_cells, drawn = draw(len(predict(model, table)))
    rows = _with_unanswered_questions(own_cells, model.codebook)
    labels = host_chunk(rows, model.codebook.layout).labels(model.run.table.bare())
    return LabelledSample(rows, own_cells, drawn, labels)


def host_chunk(rows: Rows, layout: Layout) -> Chunk:
    kernel = PortableKernel(layout, layout.widths, HOST, len(rows))
    return kernel.load(rows.as_encoded(int(layout.widths.max())))


def without_questions(codebook: Codebook) -> Codebook:
    """Each tick box is then read from its own cell alone."""
    columns = [
        replace(column, question=None) if isinstance(column, TickBoxColumn) else column
        for column in codebook.categorical
    ]
    return replace(codebook, categorical=columns)


def _with_unanswered_questions(rows: Rows, codebook: Codebook) -> Rows:
    codes, missing = rows.codes.copy(), YES + 1
    for boxes in codebook.questions:
        is_unanswered = np.isin(codes[:, boxes], (NO, missing)).all(axis=1)
        codes[np.ix_(np.flatnonzero(is_unanswered), np.array(boxes))] = missing
    return Rows(codes, rows.numbers)
