"""Cutting numbers into bins: one for each very common value, and quantiles of the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gpucat.arrays import HostArray

COMMON_SHARE = 0.2
"""A value that fills a quantile bin alone would swallow its neighbours, so it gets its own."""
_N_BINS = 5


@dataclass(frozen=True)
class Cuts:
    """`edges` has the lowest number of each bin but the first. `own` values are alone in theirs."""

    edges: tuple[float, ...]
    own: tuple[float, ...] = ()

    def lower_bounds(self, lowest: float, highest: float) -> HostArray:
        """Of every bin but the first. A common value at an end of the range takes all beyond it."""
        own = np.array(self.own, dtype=np.float64)
        round_own = [own[own > lowest], np.nextafter(own[own < highest], np.inf)]
        return np.unique(np.concat([np.array(self.edges, dtype=np.float64), *round_own]))


def find_cuts(numbers: HostArray, weights: HostArray) -> Cuts:
    known = ~np.isnan(numbers)
    distinct, ids = np.unique(numbers[known], return_inverse=True)
    totals = np.bincount(ids, weights[known])
    is_common = totals >= COMMON_SHARE * totals.sum()
    own, rest = tuple(distinct[is_common].tolist()), np.flatnonzero(~is_common)
    if not len(rest):
        return Cuts((), own)
    # A bin ends after the value that fills it, unless that is the largest value.
    firsts = np.unique(np.clip(last_of_each_bin(totals[rest], bool(own)) + 1, 0, len(rest) - 1))
    firsts = rest[firsts[firsts > 0]]
    return Cuts(tuple(distinct[firsts[~is_common[firsts - 1]]].tolist()), own)


def last_of_each_bin(weights: HostArray, has_common_values: bool) -> HostArray:
    """Given the weights of ascending values, the one that fills each bin but the last."""
    below, n_bins = np.cumsum(weights), _N_BINS - has_common_values
    return np.searchsorted(below, below[-1] * np.arange(1, n_bins) / n_bins)


def bin_names(numbers: HostArray, bounds: HostArray) -> list[str]:
    """Such as "18 to 25", with as few digits as tell the ends apart."""
    distinct = np.unique(numbers[~np.isnan(numbers)])
    starts = [0, *np.searchsorted(distinct, bounds).tolist(), len(distinct)]
    spans: list[Sequence[float]] = [
        distinct[[start, stop - 1]].tolist() if start < stop else ()
        for start, stop in pairwise(starts)
    ]
    ends = {end for span in spans for end in span}
    for digits in range(4, 18):
        text = {end: _spell(end, digits) for end in ends}
        if len(set(text.values())) == len(ends):
            break
    return [
        " to ".join(dict.fromkeys(map(text.__getitem__, span))) or _empty_name(bounds, index)
        for index, span in enumerate(spans)
    ]


def _empty_name(bounds: HostArray, index: int) -> str:
    """Edges that a person gave may leave a bin without a row."""
    return f"from {bounds[index - 1]:.17g}" if index else f"under {bounds[0]:.17g}"


def _spell(number: float, digits: int) -> str:
    return f"{number:.0f}" if 10 ** (digits - 1) <= abs(number) < 1e15 else f"{number:.{digits}g}"
