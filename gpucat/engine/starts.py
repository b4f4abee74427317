"""The published starts. Each picks up to k distinct rows, and fewer only if no more exist."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import itemgetter

import numpy as np

from gpucat.arrays import Array
from gpucat.codebook.encoded import Rows, join_rows
from gpucat.engine.bai import next_bai_centre
from gpucat.engine.distances import (
    best_rows,
    density,
    distance,
    first_distinct,
    mismatches,
    nearest_distance,
    unless_taken,
)
from gpucat.kernels.chunk import Chunk
from gpucat.progress import report
from gpucat.rules.counts import Marginals
from gpucat.sources.sampling import by_weight, draw
from gpucat.sources.source import Source

RANDOM_STARTS = ("random", "huang", "k-modes++")
NAMED_STARTS = (*RANDOM_STARTS, "cao", "bai")


def start_rows(
    name: str, source: Source, marginals: Marginals, k: int, rng: np.random.Generator
) -> Rows:
    picker = _Picker(source, marginals, rng)
    steps: dict[str, Callable[[Rows | None], Rows | None]] = {
        "random": picker.any_new_row,
        "huang": picker.huang,
        "k-modes++": picker.by_distance,
        "cao": picker.cao,
        "bai": partial(next_bai_centre, source, marginals),
    }
    centres = picker.several_rows(k) if name == "random" else None
    while centres is None or len(centres) < k:
        report("Choosing a start", len(centres or ()) / k)
        if not (centre := steps[name](centres)):
            break
        centres = centre if centres is None else join_rows([centres, centre])
    source.forget("density", "nearest_distance", "farthest", "far rows", "radius")
    assert centres is not None
    return centres


@dataclass(frozen=True)
class _Picker:
    source: Source
    marginals: Marginals
    rng: np.random.Generator

    def several_rows(self, k: int) -> Rows:
        """Most tables give k distinct rows in one draw, with no pass over their values."""
        rows = draw(self.source, self.rng.random(2 * k))
        assert rows is not None
        cells = self.marginals.slots_of(rows)[:, self.marginals.column_weights > 0]
        return rows.pick(first_distinct(cells, rows.numbers)[:k])

    def any_new_row(self, centres: Rows | None) -> Rows | None:
        return self._draw(centres, by_distance=False)

    def by_distance(self, centres: Rows | None) -> Rows | None:
        """k-means++. On one-hot rows, d is already the squared distance."""
        return self._draw(centres, by_distance=True)

    def _draw(self, centres: Rows | None, by_distance: bool) -> Rows | None:
        odds = (
            by_weight if centres is None else partial(_odds, self.marginals, centres, by_distance)
        )
        return draw(self.source, self.rng.random(1), odds)

    def huang(self, centres: Rows | None) -> Rows:
        """Huang (1998): draw each column by its shares, then move to the nearest unused row."""
        marginals = self.marginals
        # The largest of shares divided by exponential noise is a draw from those shares.
        slots = marginals.first_largest(
            marginals.shares / self.rng.exponential(size=len(marginals.shares))
        )
        numbers = self.several_rows(1).numbers
        drawn = Rows((slots - marginals.layout.starts)[None], numbers)
        return best_rows(self.source, partial(_nearness, marginals, drawn, centres))[0]

    def cao(self, centres: Rows | None) -> Rows | None:
        """Cao, Liang and Bai (2009): a dense row that is far from the centres so far."""
        marginals, source = self.marginals, self.source
        if centres is None:
            return best_rows(source, partial(density, marginals))[0]
        if centres.numbers is None:
            row, score = max(source.map(partial(_farthest, marginals, centres)), key=itemgetter(1))
        else:
            row, [score] = best_rows(source, partial(_mixed_cao_scores, marginals, centres))
        return row if score > 0 else None


def _odds(marginals: Marginals, centres: Rows, by_distance: bool, chunk: Chunk) -> Array:
    xp, odds = chunk.device.xp, nearest_distance(marginals, centres, chunk)
    odds = odds if by_distance else xp.astype(odds > 0, xp.float64)
    return odds if chunk.weights is None else odds * chunk.weights


def _nearness(marginals: Marginals, row: Rows, centres: Rows | None, chunk: Chunk) -> Array:
    return unless_taken(-distance(marginals, row, chunk), marginals, centres, chunk)


def _farthest(marginals: Marginals, centres: Rows, chunk: Chunk) -> tuple[Rows, float]:
    values_of = partial(mismatches, marginals, centres)
    return chunk.farthest_row(density(marginals, chunk), len(centres), values_of)


def _mixed_cao_scores(marginals: Marginals, centres: Rows, chunk: Chunk) -> Array:
    # A row may have no category that counts, and so no density.
    return (density(marginals, chunk) + 1e-300) * nearest_distance(marginals, centres, chunk)
