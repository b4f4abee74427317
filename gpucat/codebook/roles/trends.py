"""Whether a few whole numbers are a scale or mere codes, judged by the other columns.

Along a scale, the other answers change steadily. So each column's numbers are compared with
the same numbers shuffled among its levels: which follow the other columns more closely? Some
people favour the ends of every scale, which bends that line, so a parabola is tried as well.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import permutations
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.draft import Draft
from gpucat.codebook.prepare import MOST_PLAIN_VALUES
from gpucat.readers.values import as_numbers

UNDECIDED = "a few numbers, which may be codes"
_REASON = "a scale: other columns change steadily along its numbers"
_MOST_ROWS, _MOST_COLUMNS = 2000, 100
_MOST_ORDERS = 200
_N_BINS = 5
_FEWEST_LEVELS_TO_BEND = 5  # a parabola fits nearly any order of fewer
_CONVINCING = 2.3  # a normal score that chance exceeds once in a hundred


class _Scores(NamedTuple):
    line: float = 0.0
    parabola: float = 0.0


def find_numbered_scales(drafts: Sequence[Draft]) -> None:
    """One short scale proves little, so columns with as many levels are judged together."""
    undecided = (draft for draft in drafts if draft.entry.reason.startswith(UNDECIDED))
    sizes = {draft: n for draft in undecided if (n := _n_numbers(draft)) > 2}
    if not sizes or len(drafts) < 2:
        return
    others = [draft for draft in drafts if draft not in sizes]
    scores = _trend_scores(_spread_out(list(sizes)), _spread_out(others))
    by_size = {
        size: max(_joint([score for draft, score in scores.items() if sizes[draft] == size]))
        for size in set(sizes.values())
    }
    is_table_of_scales = _joint(list(scores.values())).line > _CONVINCING
    for draft, size in sizes.items():
        has_trend = scores.get(draft, _Scores()).line > 0
        if by_size[size] > _CONVINCING or (is_table_of_scales and has_trend):
            draft.decide("ordinal", draft.entry.reason.replace(UNDECIDED, _REASON, 1))


def _n_numbers(draft: Draft) -> int:
    return 0 if draft.numbers is None else int(np.count_nonzero(~np.isnan(draft.numbers)))


def _spread_out(drafts: list[Draft]) -> list[Draft]:
    return drafts[:: math.ceil(len(drafts) / _MOST_COLUMNS) or 1]


def _joint(scores: Sequence[_Scores]) -> _Scores:
    """Stouffer's sum of normal scores."""
    return _Scores(*(sum(kind) / math.sqrt(len(scores)) for kind in zip(*scores, strict=True)))


def _trend_scores(tested: Sequence[Draft], others: Sequence[Draft]) -> dict[Draft, _Scores]:
    parts = [_one_hot(draft) for draft in (*tested, *others)]
    table, bounds = np.concat(parts), np.cumsum([0, *map(len, parts)])
    crossed = (table[: bounds[len(tested)]] @ table.T).astype(np.float64)
    held, scores = table.sum(axis=1, dtype=np.float64), {}
    for draft, start, stop in zip(tested, bounds, bounds[1:], strict=False):
        counts, sizes = crossed[start:stop], held[start:stop]
        if len(sizes) > 2:
            gaps = (counts - np.outer(sizes / sizes.sum(), counts.sum(axis=0))) / np.sqrt(held)
            gaps[:, start:stop] = 0.0
            scores[draft] = _normal_scores(gaps @ gaps.T, sizes)
    return scores


def _one_hot(draft: Draft) -> HostArray:
    """(levels, rows) for the levels that the sample holds, with numbers in ascending order."""
    sample = draft.sample
    step = math.ceil(len(sample.ids) / _MOST_ROWS)
    cells = np.where(sample.ids < 0, np.nan, sample.ids)[::step]
    if draft.numbers is not None:
        cells = sample.per_row(as_numbers(draft.notation.read(sample.levels)))[::step]
    known = np.sort(cells[~np.isnan(cells)])
    if draft.entry.role == "number":
        cells = np.where(np.isnan(cells), np.nan, known.searchsorted(cells) * _N_BINS)
        cells //= len(known) or 1
    levels, counts = np.unique(cells[~np.isnan(cells)], return_counts=True)
    commonest = np.sort(levels[np.argsort(-counts, kind="stable")[:MOST_PLAIN_VALUES]])
    return (cells == commonest[:, None]).astype(np.float32)


def _normal_scores(products: HostArray, sizes: HostArray) -> _Scores:
    """Where the levels' own order ranks among others, by the association that each curve holds."""

    def apart_from(known: HostArray, values: HostArray) -> HostArray:
        return values - known * ((values * known) @ sizes / (known**2 @ sizes))[:, None]

    def association(values: HostArray) -> HostArray:
        return ((values @ products) * values).sum(axis=1) / (values**2 @ sizes)

    orders, flat = _orders(len(sizes)), np.ones((1, len(sizes)))
    lines = apart_from(flat, orders)
    linear = association(lines)
    if len(sizes) < _FEWEST_LEVELS_TO_BEND:
        return _Scores(_score_of_first(linear))
    bends = apart_from(lines, apart_from(flat, orders**2))
    return _Scores(_score_of_first(linear), _score_of_first(linear + association(bends)))


def _score_of_first(values: HostArray) -> float:
    gaps = np.round((values[0] - values) / (values.max() or 1), 9)
    return NormalDist().inv_cdf(float(np.mean(np.sign(gaps)) + 1) / 2)


@cache
def _orders(n_levels: int) -> HostArray:
    """The levels in their own order, then in all others or in a sample of them."""
    if math.factorial(n_levels) <= _MOST_ORDERS:
        return np.array(list(permutations(range(n_levels))))
    shuffled = np.random.default_rng(0).random((_MOST_ORDERS, n_levels)).argsort(axis=1)
    return np.vstack([np.arange(n_levels), shuffled])
