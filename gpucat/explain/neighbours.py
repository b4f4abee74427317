"""Joining neighbours on a scale into one trait, as in "Agree or Strongly agree"."""

import numpy as np

from gpucat.arrays import HostArray
from gpucat.explain.breakdown import Categories
from gpucat.readers.values import objects
from gpucat.text import category_name

_LEAST_OF_THE_PEAK = 0.2  # a weaker neighbour would only blur the trait


def with_neighbours_joined(column: Categories, cluster: int) -> Categories:
    """The column with one category for the stretch of its scale in which the cluster stands out."""
    n_levels = column.n_levels
    excess = np.nan_to_num(column.shares[cluster] - column.overall)[:n_levels]
    if not n_levels or excess.max() <= 0:
        return column
    first, last = _stretch(excess)
    if first == last:
        return column
    kept = np.r_[:first, last + 1 : len(column.values)]
    joined = column.counts[:, first : last + 1].sum(axis=1, keepdims=True)
    values = [_name(column, first, last), *map(column.category, kept)]
    counts = np.concat([joined, column.counts[:, kept]], axis=1)
    return Categories(column.name, objects(values), counts, column.title)


def _stretch(excess: HostArray) -> tuple[int, int]:
    first = last = int(np.argmax(excess.round(9)))
    is_raised = excess >= _LEAST_OF_THE_PEAK * excess[first]
    while first and is_raised[first - 1]:
        first -= 1
    while last + 1 < len(excess) and is_raised[last + 1]:
        last += 1
    return first, last


def _name(column: Categories, first: int, last: int) -> str:
    low, high = (category_name(column.category(index)) for index in (first, last))
    if column.is_binned and not {low[:1], high[:1]} & {"f", "u"}:  # "from 5" is an empty bin
        return f"{low.split(' to ')[0]} to {high.split(' to ')[-1]}"
    if last == first + 1:
        return f"{low} or {high}"
    are_ranges = " to " in low + high or "-" in low + high
    return f"from {low} up to {high}" if are_ranges else f"{low} to {high}"
