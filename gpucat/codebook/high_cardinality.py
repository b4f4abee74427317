"""A column with too many distinct values to list, judged from a sample and a few more passes."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from itertools import islice
from operator import add
from typing import Any, TypeAlias

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.bins import COMMON_SHARE, last_of_each_bin
from gpucat.codebook.columns import require_numbers
from gpucat.codebook.prepare import MOST_WORDS, is_word, numbers_in, rules_out_numbers
from gpucat.codebook.value_counts import ValueCounts
from gpucat.errors import InputError
from gpucat.readers.values import as_numbers, objects

Values: TypeAlias = tuple[HostArray, HostArray]
"""Values and their weights."""

Scan: TypeAlias = Callable[[Callable[[HostArray, HostArray], Any]], Iterator[Any]]
"""Runs a task, which can be pickled, on the column's values and weights in each batch."""
Clean: TypeAlias = Callable[[HostArray, HostArray], Values]
"""Drops the values that are read as blanks, and reads numbers in the column's notation."""

MOST_CATEGORIES = 5_000_000

_ESTIMATE_ERROR = 0.03  # over seven standard errors of a count from the smallest sample
_N_BUCKETS = 2**13


def check_category_count(name: str, count: int, *, is_estimate: bool = False) -> None:
    if count > MOST_CATEGORIES * (1 + _ESTIMATE_ERROR * is_estimate):
        raise InputError(
            f"Column {name!r} has more than {MOST_CATEGORIES:,} distinct values, the most that a "
            "column may have. Exclude it, or pass prepare=True if it is an identifier or numbers."
        )


class HighCardinalityColumn:
    """Summarise a column with too many distinct values to list, from a sample and extra passes.

    Each method returns a few weighted values from which one step of the inference gets the same
    result as it would from all of them.
    """

    def __init__(self, name: str, value_counts: ValueCounts, scan: Scan, clean: Clean) -> None:
        self._name, self._raw_scan, self._clean = name, scan, clean
        self._values, self._weights = value_counts.merged()
        # Where no value is common, the sample's share of the rows is its share of the values.
        # That counts an identifier exactly.
        by_weight = 1 + value_counts.unlisted_weight / self._weights.sum()
        is_even = abs(by_weight / 2**value_counts.halvings - 1) < _ESTIMATE_ERROR
        self.n_distinct = round(len(self._values) * by_weight) if is_even else value_counts.n_seen
        self._values, self._weights = clean(self._values, self._weights)
        self._edge_cases = objects([])
        if numbers_in(self._values, MOST_WORDS) is not None:
            self._edge_cases = _edge_cases(np.concat(list(self._scan(_edge_cases))))

    def examples(self) -> Values:
        """The sample, with any rare value that decides whether and how it counts as numbers."""
        listed = set(self._values.tolist())
        rare = self._edge_cases[[value not in listed for value in self._edge_cases.tolist()]]
        typical = np.full(len(rare), np.median(self._weights))
        return np.concat([self._values, rare]), np.concat([self._weights, typical])

    def for_bins(self) -> Values:
        """Exact values round each quantile. Any other bucket is its lowest value, made heavier."""
        numbers, ends = np.sort(as_numbers(self._values)), as_numbers(self._edge_cases)
        lows = np.unique(np.concat([numbers[:: len(numbers) // _N_BUCKETS + 1], ends]))
        lows = lows[~np.isnan(lows)]
        totals = reduce(add, self._scan(partial(_bucket_weights, lows)))
        highs, is_open = np.append(lows[1:], np.inf), totals >= COMMON_SHARE * totals.sum()
        rest, common = totals.copy(), np.zeros(0, dtype=np.int64)
        if is_open.any():  # the quantiles are those of what the very common values leave
            values, weights = self._gather(partial(_within, lows[is_open], highs[is_open]))
            numbers = as_numbers(values)
            is_common = (weights >= COMMON_SHARE * totals.sum()) & ~np.isnan(numbers)
            common = np.searchsorted(lows, numbers[is_common], side="right") - 1
            np.subtract.at(rest, common, weights[is_common])
        # The largest value is alone in the last bucket, and a bin may end just below it.
        is_open[[*last_of_each_bin(rest, bool(len(common))), -2]] = True
        is_open[np.maximum(common - 1, 0)] = True  # the bin below is named by its last value
        exact = self._gather(partial(_within, lows[is_open], highs[is_open]))
        return np.concat([exact[0], lows[~is_open]]), np.concat([exact[1], totals[~is_open]])

    def for_scaling(self) -> Values:
        """Two numbers with the column's mean and variance."""
        require_numbers(self._name, self.examples()[0])
        centre = float(np.nanmedian(as_numbers(self._values)))
        span = float(np.nanmax(np.abs(as_numbers(self._edge_cases) - centre)))
        weight, first, second = reduce(add, self._scan(partial(_moments, centre, span)))
        shift = first / weight
        deviation = max(0.0, second / weight - shift**2) ** 0.5
        return centre + span * np.array([shift - deviation, shift + deviation]), np.ones(2)

    def in_full(self) -> Values:
        check_category_count(self._name, self.n_distinct, is_estimate=True)
        return self._gather(_unchanged)

    def _scan(self, task: Callable[[HostArray, HostArray], Any]) -> Iterator[Any]:
        return self._raw_scan(partial(_on_cleaned, self._clean, task))

    def _gather(self, task: Callable[[HostArray, HostArray], Values]) -> Values:
        value_counts, n_waiting = ValueCounts(), 0
        for values, weights in self._scan(task):
            value_counts.add(values, np.append(weights, 0.0))
            if (n_waiting := n_waiting + len(values)) > value_counts.n_seen:
                value_counts.merged()
                n_waiting = 0
        return value_counts.merged()


def _on_cleaned(
    clean: Clean, task: Callable[[HostArray, HostArray], Any], values: HostArray, weights: HostArray
) -> Any:
    return task(*clean(values, weights))


def _unchanged(values: HostArray, weights: HostArray) -> Values:
    return values, weights


def _edge_cases(values: HostArray, _weights: HostArray | None = None) -> HostArray:
    """The lowest and highest number, the lowest fraction, and a few values that are no numbers."""
    numbers = as_numbers(values)
    is_known = ~np.isnan(numbers)
    picked = []
    for chosen, sign in ((is_known, 1), (is_known, -1), (numbers % 1 > 0, 1)):
        picked += [np.argmin(np.where(chosen, sign * numbers, np.inf))] if chosen.any() else []
    if values.dtype != object:
        return values[picked] if values.dtype.kind != "b" else objects(values.tolist())
    words = islice(dict.fromkeys(filter(is_word, values[~is_known])), MOST_WORDS + 1)
    codes = islice(filter(rules_out_numbers, values[~(numbers % 1 > 0)]), 1)
    return objects([*values[picked], *words, *codes])


def _bucket_weights(lows: HostArray, values: HostArray, weights: HostArray) -> HostArray:
    numbers = as_numbers(values)
    known = ~np.isnan(numbers)
    buckets = np.searchsorted(lows, numbers[known], side="right") - 1
    return np.bincount(buckets, weights[known], len(lows))


def _within(lows: HostArray, highs: HostArray, values: HostArray, weights: HostArray) -> Values:
    """The values in these ranges, and the blanks, words and infinities, which are in none."""
    numbers = as_numbers(values)
    wanted = np.isnan(numbers)
    for low, high in zip(lows, highs, strict=True):
        wanted |= (numbers >= low) & (numbers < high)
    return values[wanted], weights[wanted]


def _moments(centre: float, span: float, values: HostArray, weights: HostArray) -> HostArray:
    gaps = (as_numbers(values) - centre) / span
    known = ~np.isnan(gaps)
    return np.array([(weights[known] * gaps[known] ** power).sum() for power in range(3)])
