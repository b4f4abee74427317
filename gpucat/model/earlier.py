"""`init=model`: a fitted model's costs, carried over to another table's columns and categories."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.columns import BinnedColumn, CategoryColumn, NumberColumn, OptionColumn
from gpucat.engine.loop import Run
from gpucat.errors import InputError, listing
from gpucat.kernels.cost_table import CostTable
from gpucat.readers.values import as_numbers
from gpucat.text import counted


@dataclass(frozen=True, repr=False, eq=False)
class EarlierModel:
    """What `init` keeps of a fitted model. Without its own `init`, so that no chain builds up."""

    codebook: Codebook
    run: Run

    def __len__(self) -> int:
        return len(self.run.counts)

    def __repr__(self) -> str:
        return f"<a model of {counted(len(self), 'cluster')}>"

    def table_for(self, codebook: Codebook) -> CostTable:
        """A column that only one of the two has costs nothing, and a new category is unseen."""
        old, layout = self.run.table, codebook.layout
        by_name = self.codebook.has_names and codebook.has_names
        shared = _matches(self.codebook.categorical, codebook.categorical, by_name)
        were_numbers = _matches(self.codebook.numeric, codebook.categorical, by_name)
        means = self._means_for(codebook, by_name)
        if not (shared or were_numbers or means):
            raise InputError(
                "init is a model that shares no column with this table. It was fitted on "
                f"{listing(self.codebook.read_names)}. Rename the columns to match."
            )
        per_row = -np.log(old.details.get("priors", np.ones(len(self))))[:, None]
        old_costs = old.costs.copy()
        old_costs[:, : self.codebook.layout.widths[0]] -= per_row
        costs = np.zeros((len(self), layout.n_slots))
        costs[:, : layout.widths[0]] = per_row
        for before, now in shared:
            column = codebook.categorical[now]
            codes = _old_codes(self.codebook.categorical[before], column)[: column.n_categories]
            slots = layout.starts[now] + np.arange(len(codes))
            costs[:, slots] += old_costs[:, self.codebook.layout.starts[before] + codes]
        for before, now in were_numbers:
            assert old.centres is not None
            number, amounts = self.codebook.numeric[before], _amounts(codebook.categorical[now])
            gaps = (amounts - number.mean) / number.scale - old.centres[:, [before]]
            costs[:, layout.starts[now] + np.arange(len(amounts))] += np.nan_to_num(gaps) ** 2
        centres = np.zeros((len(self), len(codebook.numeric))) if codebook.numeric else None
        for now, mean in means.items():
            assert centres is not None
            centres[:, now] = (mean - codebook.numeric[now].mean) / codebook.numeric[now].scale
        return CostTable(costs, softmax=old.softmax and centres is None, centres=centres)

    def _means_for(self, codebook: Codebook, by_name: bool) -> dict[int, HostArray]:
        """The clusters' means, by place among the new number columns. Old bins give rough ones."""
        means, own, counts = {}, self.codebook, self.run.counts
        for before, now in _matches(own.numeric, codebook.numeric, by_name):
            assert self.run.table.centres is not None
            number = own.numeric[before]
            means[now] = self.run.table.centres[:, before] * number.scale + number.mean
        for before, now in _matches(own.categorical, codebook.numeric, by_name):
            amounts = _amounts(own.categorical[before])
            if len(known := np.flatnonzero(~np.isnan(amounts))):
                # A cluster with no amount at all takes the middle.
                shares = counts.frequencies[:, own.layout.starts[before] + known] + 1e-12
                means[now] = shares @ amounts[known] / shares.sum(axis=1)
        return means


def _matches(
    old: Sequence[CategoryColumn | NumberColumn],
    new: Sequence[CategoryColumn | NumberColumn],
    by_name: bool,
) -> list[tuple[int, int]]:
    """Pairs of places, in the old and the new, that hold the same column."""

    def key(column: CategoryColumn | NumberColumn) -> object:
        return column.name if by_name else (column.position, getattr(column, "option", None))

    places = {key(column): place for place, column in enumerate(old)}
    return [(places[key(c)], place) for place, c in enumerate(new) if key(c) in places]


def _old_codes(old: CategoryColumn, new: CategoryColumn) -> HostArray:
    """The old code of each new value, and last that of a blank."""
    codes = old.codes_of(new.values)
    if isinstance(old, OptionColumn) and isinstance(new, OptionColumn):
        codes[:-1] = np.arange(len(new.values))
    elif isinstance(new, BinnedColumn) and len(new.edges):
        middles = _middles(new.edges)
        codes[: len(middles)] = _codes_of_numbers(old, middles)
    return codes


def _middles(edges: HostArray) -> HostArray:
    """A number in each bin. An outer bin has no middle, and gives its inner end."""
    return np.concat([np.nextafter(edges[:1], -np.inf), edges[:-1] / 2 + edges[1:] / 2, edges[-1:]])


def _amounts(column: CategoryColumn) -> HostArray:
    """What the first codes stand for, or NaN for a word."""
    if not isinstance(column, BinnedColumn):
        return as_numbers(column.values)
    amounts, edges = _middles(column.edges), column.edges
    if len(edges):  # the outer bins lie beyond their edges, and must differ if they share one
        reach = (edges[-1] / 2 - edges[0] / 2) / len(edges) or abs(edges[0]) / 2 or 0.5
        amounts[[0, -1]] += [-reach, reach]
    return amounts


def _codes_of_numbers(column: CategoryColumn, numbers: HostArray) -> HostArray:
    """Their bins, or else the nearest values."""
    if isinstance(column, BinnedColumn):
        return np.searchsorted(column.edges, numbers, "right")
    gaps = np.abs(numbers[:, None] - as_numbers(column.values))
    if np.isnan(gaps).all():
        return np.full(len(numbers), column.n_categories)
    return np.nanargmin(gaps, axis=1)
