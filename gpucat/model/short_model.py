"""A model that reads only some of another's columns."""

from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from gpucat.arrays import Array, HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.entry import Entry
from gpucat.codebook.layout import Layout
from gpucat.engine.loop import Run
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.kernels.memberships import softmax
from gpucat.model.model import Model
from gpucat.model.predict import map_chunks
from gpucat.model.regression import Coefficients
from gpucat.model.sample import without_questions
from gpucat.model.weighing import row_weight_of
from gpucat.readers.table import Table
from gpucat.rules.counts import Counts, Marginals

_LEAST_STRETCH = 1e-6  # a number's scale must stay finite


@dataclass(frozen=True, eq=False)
class ShortRule:
    """Some of a codebook's `categorical` and `numeric` columns, by number and in its order."""

    categories: list[int]
    numbers: list[int]
    coefficients: Coefficients


def short_model(
    model: Model, rule: ShortRule, table: Table, weights: HostArray | None
) -> tuple[Model, Array]:
    """The model that applies the rule, with its counts and labels of the table's rows."""
    stretches = np.maximum(np.abs(rule.coefficients.stretches), _LEAST_STRETCH)
    codebook = _short_codebook(model.codebook, rule, stretches)
    marginals = _short_marginals(model.run.counts.marginals, rule.categories, codebook.layout)
    costs = _as_log_probabilities(rule.coefficients, marginals)
    if rule.numbers:
        assert model.run.table.centres is not None
        costs = replace(costs, centres=model.run.table.centres[:, rule.numbers] * stretches)

    def with_counts(shared: Totals, whole: Totals, marginals: Marginals) -> Model:
        counts, members = (Counts.of_sweep(totals, marginals) for totals in (shared, whole))
        run = Run(costs, counts, members, [shared.objective(costs)], [0], "converged")
        return replace(model, codebook=codebook, run=run, k_ranking=None)

    none = Totals(np.zeros_like(costs.costs))
    parts = map_chunks(with_counts(none, none, marginals), table, _label_and_count, weights)
    labels = table.device.concat([part[0] for part in parts])
    shared, whole = (reduce(add, (part[index] for part in parts)) for index in (1, 2))
    row_weight = row_weight_of(weights, True)
    marginals = replace(marginals, counts=whole.counts.sum(axis=0), row_weight=row_weight)
    return replace(with_counts(shared, whole, marginals), n_rows=labels.shape[0]), labels


def _label_and_count(table: CostTable, chunk: Chunk) -> tuple[Array, Totals, Totals]:
    return chunk.labels(table), chunk.sweep(table), chunk.sweep(table.hardened())


def _short_codebook(codebook: Codebook, rule: ShortRule, stretches: HostArray) -> Codebook:
    categorical = [codebook.categorical[number] for number in rule.categories]
    numeric = [
        replace(codebook.numeric[number], scale=codebook.numeric[number].scale / stretch)
        for number, stretch in zip(rule.numbers, stretches.tolist(), strict=True)
    ]
    short = without_questions(replace(codebook, categorical=categorical, numeric=numeric))
    dropped = set(codebook.positions) - set(short.positions)
    entries = codebook.entries and tuple(
        Entry(entry.name, "unused", "left out by shorten", entry.label) if p in dropped else entry
        for p, entry in enumerate(codebook.entries)
    )
    return replace(short, entries=entries)


def _short_marginals(full: Marginals, categories: list[int], layout: Layout) -> Marginals:
    if not categories:
        counts, ignored = np.array([full.weight, 0.0]), np.zeros(0, dtype=np.int64)
        return Marginals(layout, counts, ignored, np.ones(1), full.gamma)
    is_kept = np.isin(np.arange(full.layout.n_columns), categories)
    counts = full.counts[full.layout.spread(is_kept)]
    ignored = layout.unseen_slots[full.ignores_missing[is_kept]] - 1
    return Marginals(layout, counts, ignored, full.column_weights[is_kept], full.gamma)


def _as_log_probabilities(coefficients: Coefficients, marginals: Marginals) -> CostTable:
    """The same choices, as latent classes: a row's cost then also says how rare its answers are."""
    layout, shares = marginals.layout, marginals.counts / marginals.weight
    log_sums = np.log(layout.total(shares * np.exp(-coefficients.costs)))
    costs = coefficients.costs + layout.spread(log_sums) - np.log(np.where(shares > 0, shares, 1))
    per_row = coefficients.per_row - log_sums.sum(axis=1)
    priors = softmax(per_row)
    costs[:, : layout.widths[0]] += (per_row - per_row.min() - np.log(priors.max()))[:, None]
    return CostTable(costs, softmax=True, details={"priors": priors})
