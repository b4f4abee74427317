"""A last look at a fit: whether its clusters follow how the file was made, or just one column."""

import numpy as np

from gpucat.arrays import HostArray
from gpucat.errors import listing
from gpucat.model.model import Model
from gpucat.rules.counts import explained_share

_FEWEST_ROWS, _FEWEST_COLUMNS = 50, 3
_MOST_OF = 0.5
_NEARLY_ALL = 0.9


def doubt_about(model: Model) -> str | None:
    """Say so, naming the columns, if blanks or one column account for most of the clustering."""
    members, codebook = model.run.members, model.codebook
    is_small = model.n_rows < _FEWEST_ROWS or len(codebook.positions) < _FEWEST_COLUMNS
    is_known_noise = model.k_ranking is not None and not model.k_ranking.has_structure
    if is_small or is_known_noise or model.n_clusters < 2 or codebook.numeric:
        return None
    marginals, layout = members.marginals, members.layout
    # What each category adds to the between-cluster sum of squares of the one-hot table.
    gaps = layout.spread(members.sizes) * (members.frequencies - marginals.shares) ** 2
    between = gaps.sum(axis=0) * marginals.slot_weights
    by_column = layout.total(between)
    if not by_column.sum():
        return None
    return _about_blanks(model, by_column) or _about_one_column(model, by_column)


def _about_blanks(model: Model, by_column: HostArray) -> str | None:
    members, codebook = model.run.members, model.codebook
    columns = [column for column in codebook.categorical if column.has_missing]
    has_missing = np.array([column.has_missing for column in codebook.categorical])
    blanks = members.totals.counts[:, codebook.missing_slots]
    pairs = (np.stack([blank, members.weights - blank], axis=1) for blank in blanks.T)
    follows = np.array([explained_share(crossed) for crossed in pairs])
    is_close = follows >= _MOST_OF
    if not is_close.any():
        return None
    # Ignored blanks shape nothing: if a cluster has many, they only go along with an answer.
    own = np.zeros(len(by_column), dtype=bool)
    own[np.flatnonzero(has_missing)[is_close]] = True
    as_answers = by_column[own & ~members.marginals.ignores_missing].sum() / by_column.sum()
    is_split_by_blanks = model.n_clusters == 2 and follows.max() >= _NEARLY_ALL
    if as_answers < _MOST_OF and not (is_split_by_blanks and as_answers):
        return None
    names = [columns[index].name for index in np.argsort(-follows)[: np.count_nonzero(is_close)]]
    return (
        f"The clusters mostly follow which cells are blank, in {listing(names, 3)}. If those "
        "questions were not asked, pass missing='ignore' (--set missing=ignore)."
    )


def _about_one_column(model: Model, by_column: HostArray) -> str | None:
    members, codebook = model.run.members, model.codebook
    index = int(np.argmax(by_column))
    crossed = members.layout.split(members.totals.counts)[index].T
    follows = max(explained_share(crossed), explained_share(crossed.T))
    if follows < _NEARLY_ALL or by_column[index] <= _MOST_OF * by_column.sum():
        return None
    name = codebook.names[codebook.categorical[index].position]
    return (
        f"The clusters mostly follow one column, {name!r}. If that is not what you are looking "
        "for, exclude it."
    )
