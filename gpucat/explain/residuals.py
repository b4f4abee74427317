"""Bivariate residuals: the pairs of columns that depend on each other within the classes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from gpucat.arrays import HostArray
from gpucat.errors import InputError
from gpucat.frames import pandas
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable
from gpucat.model.model import Model
from gpucat.model.predict import map_chunks
from gpucat.model.weighing import weights_like_the_fits
from gpucat.readers.table import Table
from gpucat.text import counted, printable

_LARGE = 4
_MOST_SHOWN = 10
_MOST_SLOTS = 4096  # every pair of them is counted


class Residual(NamedTuple):
    column: str
    other_column: str
    residual: float
    chi_square: float
    df: int


@dataclass(frozen=True, repr=False)
class Residuals:
    """How far each pair of columns is from independence within the classes. Print it.

    Attributes
    ----------
    pairs : tuple of named tuples
        `column`, `other_column`, `residual`, `chi_square` and `df`, the largest residual first.
        A residual is Pearson's chi-square divided by its degrees of freedom. Above about 4, the
        pair is more dependent than the classes explain.
    """

    pairs: tuple[Residual, ...]

    def __iter__(self) -> Iterator[Residual]:
        return iter(self.pairs)

    def __len__(self) -> int:
        return len(self.pairs)

    def __repr__(self) -> str:
        n_large = sum(pair.residual > _LARGE for pair in self.pairs)
        lines = [f"Bivariate residuals: {n_large:,} of {counted(len(self), 'pair')} above {_LARGE}"]
        for pair in self.pairs[:_MOST_SHOWN]:
            lines.append(printable(f"{pair.residual:9.2f}  {pair.column} and {pair.other_column}"))
        return "\n".join(lines)

    def to_frame(self) -> Any:
        """Give a table with a row for each pair.

        Returns
        -------
        pandas.DataFrame
            `column`, `other_column`, `residual`, `chi_square` and `df`.
        """
        return pandas().DataFrame(self.pairs, columns=Residual._fields)


def bivariate_residuals(model: Model, table: Table, sample_weight: Any = None) -> Residuals:
    """A pair is judged on the rows that answer both, with categories that the fit saw."""
    counts, layout = model.run.counts, model.run.counts.layout
    if layout.n_slots > _MOST_SLOTS:
        raise InputError(
            f"The model has {int(layout.n_categories.sum()):,} categories, too many to cross each "
            "with every other. Fit fewer columns, or leave out those with many categories."
        )
    weights = weights_like_the_fits(model, table, sample_weight)
    is_held = counts.marginals.shares > 0
    observed = reduce(add, map_chunks(model, table, _crossed, weights)) * np.outer(is_held, is_held)

    def by_pair(values: HostArray) -> HostArray:
        return layout.total(layout.total(values).T)

    chances = (counts.frequencies.T * (counts.weights / counts.weights.sum())) @ counts.frequencies
    expected = chances * layout.spread(layout.spread(by_pair(observed)).T)
    # A cell that is neither seen nor expected adds nothing.
    chi_squares = by_pair((observed - expected) ** 2 / np.maximum(expected, 1e-12))
    free = layout.total(is_held * 1) - 1
    names = [column.name for column in model.codebook.categorical]
    dfs = np.triu(np.outer(*[np.maximum(free, 0)] * 2), 1)
    pairs = [
        Residual(names[a], names[b], (chi := float(chi_squares[a, b])) / df, chi, df)
        for a, b, df in zip(*dfs.nonzero(), dfs[dfs > 0].tolist(), strict=True)
    ]
    return Residuals(tuple(sorted(pairs, key=lambda pair: -pair.residual)))


def _crossed(_: CostTable, chunk: Chunk) -> HostArray:
    """(Q, Q): the weight of the rows that hold both categories."""
    xp, codes = chunk.device.xp, chunk.codes_at(chunk.device.arange(chunk.n_rows))
    widths = enumerate(chunk.layout.widths.tolist())
    return np.concat([chunk.count_labels(xp.astype(codes[:, j], xp.int32), k) for j, k in widths])
