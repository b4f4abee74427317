"""How many observations the rows' weights stand for, where evidence is weighed."""

import numpy as np

from gpucat.arrays import HostArray
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.rules.counts import Counts, Marginals
from gpucat.sources.sampling import sampled_rows
from gpucat.sources.source import Source

MOST_CELLS_FOLDED = 2**23
_MANY_REPEATS = 5


def kish_row_weight(weights: HostArray) -> float:
    """The weight of one observation, if there are as many as Kish's effective sample size."""
    relative = weights / weights.max()
    return float(f"{weights.max() * (relative @ relative) / relative.sum():.9g}")


def is_frequency_table(source: Source, marginals: Marginals, weights: HostArray) -> bool:
    """Whether whole weights count the people behind each row, and do not scale a sample up.

    Such a table lists no row twice. And either most often a row stands for one person, or there
    are so few possible rows that a sample would have repeated some.
    """
    weights = weights[weights > 0]
    are_mostly_ones = int((weights == 1).sum()) > 1.5 * _most_of_one_kind(weights[weights > 1])
    if source.n_rows * marginals.layout.n_columns > MOST_CELLS_FOLDED:
        return are_mostly_ones
    rows, _ = sampled_rows(source, source.n_rows, marginals.weight, np.random.default_rng(0))
    chance_of_equal = np.prod(marginals.layout.total((marginals.counts / marginals.weight) ** 2))
    n_repeats = len(weights) * (len(weights) - 1) / 2 * chance_of_equal
    return len(rows) == len(weights) and (are_mostly_ones or bool(n_repeats > _MANY_REPEATS))


def count_unanswered(source: Source, marginals: Marginals) -> float:
    """The weight of the rows whose every cell is ignored."""
    has_blanks = marginals.counts[marginals.layout.unseen_slots - 1] > 0
    if not (marginals.ignores_missing & has_blanks)[marginals.column_weights > 0].all():
        return 0.0
    return weight_without_answers(source.sweep(answers_table(marginals)), marginals)


def answers_table(marginals: Marginals) -> CostTable:
    """A row goes to cluster 1 if it has an answer that counts, and else ties, which is 0."""
    answers = (marginals.slot_weights > 0).astype(np.float64)
    return CostTable(np.stack([answers, 0 * answers]))


def weight_without_answers(totals: Totals, marginals: Marginals) -> float:
    return float(Counts.of_sweep(totals, marginals).weights[0])


def _most_of_one_kind(values: HostArray) -> int:
    return int(np.unique(values, return_counts=True)[1].max(initial=0))
