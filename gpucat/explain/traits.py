"""What sets a cluster apart: its commoner categories, and its unusual means."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.columns import NO, YES
from gpucat.explain.breakdown import Categories, Numbers
from gpucat.explain.neighbours import with_neighbours_joined
from gpucat.readers.values import is_missing
from gpucat.text import category_name, measured, percent, printable, shortened

# Puts a mean's gap on the scale of shares: an even yes-or-no column has a deviation of a half.
GAP_PER_SHARE = 2.0

NOTABLE_GAP = 0.2  # in standard deviations
_ROUNDING = 1e-9
_LONGEST_TITLE = 100
_FEWEST_CANDIDATES, _CANDIDATES_PER_TRAIT = 100, 20
# What a trait's claim is multiplied by, so that a few traits say many things.
_UNTICKED, _IMPLIED = 0.6, 0.1
_FURTHER_ITEM, _LEAST_FOR_AN_ITEM = 0.8, 0.5


@dataclass(frozen=True)
class Trait:
    """A category that is commoner in a cluster than in the whole table.

    Attributes
    ----------
    column : str
        The column's name.
    category : object
        The table's own value. None is the missing category.
    share : float
        The share of the cluster that holds it.
    overall_share : float
        The share of the whole table that holds it.
    lift : float
        `share / overall_share`.
    """

    column: str
    category: Any  # None is the missing category.
    share: float
    overall_share: float
    _title: str = field(default="", repr=False, compare=False)

    @property
    def lift(self) -> float:
        return self.share / self.overall_share

    def __str__(self) -> str:
        title = shortened(printable(title_of(self)), _LONGEST_TITLE)
        return f"{title} = {category_name(self.category)}"


@dataclass(frozen=True)
class Mean:
    """A number column's mean in a cluster, beside that in the whole table.

    Attributes
    ----------
    column : str
        The column's name.
    mean : float
        Its mean in the cluster.
    overall_mean : float
        Its mean in the whole table.
    deviation : float
        Its standard deviation in the whole table.
    gap : float
        `(mean - overall_mean) / deviation`.
    """

    column: str
    mean: float
    overall_mean: float
    deviation: float
    _title: str = field(default="", repr=False, compare=False)

    @property
    def gap(self) -> float:
        """In standard deviations."""
        return (self.mean - self.overall_mean) / self.deviation

    def __str__(self) -> str:
        return printable(title_of(self))


def title_of(item: Trait | Mean) -> str:
    """The column's name, with its wording if the file gave one."""
    return item._title or item.column


def figures(item: Trait | Mean) -> tuple[str, str, str]:
    """As text: the cluster's value, the whole table's, and how they compare."""
    if isinstance(item, Trait):
        digits = 2 if item.lift < 10 else 0
        return percent(item.share), percent(item.overall_share), f"{item.lift:.{digits}f}x"
    mean, overall = (measured(v, item.deviation) for v in (item.mean, item.overall_mean))
    return mean, overall, f"{item.gap:+z.1f} sd"


def strength(item: Trait | Mean) -> float:
    """How far it lies from the whole table, on the scale of shares."""
    if isinstance(item, Mean):
        return abs(item.gap) / GAP_PER_SHARE
    return item.share - item.overall_share


def with_notable_means(
    traits: Sequence[Trait], means: Sequence[Mean], key: Callable[[Trait | Mean], float] = strength
) -> list[Trait | Mean]:
    """The traits keep their own order, and each notable mean goes before the first weaker one."""
    items: list[Trait | Mean] = list(traits)
    for mean in (mean for mean in means if abs(mean.gap) >= NOTABLE_GAP):
        weaker = (i for i, item in enumerate(items) if key(item) < key(mean))
        items.insert(next(weaker, len(items)), mean)
    return items


def shown_traits(
    columns: Sequence[Categories], sizes: HostArray, top: int
) -> list[tuple[Trait, ...]]:
    """For a reader: varied, and with neighbours on a scale joined where they stand out together."""
    if not any(column.n_levels for column in columns):
        return top_traits(columns, sizes, top, varied=True)
    # Joining is slow, and no trait can claim more than all of its column's excess together.
    bounds = np.array([np.fmax(_excess(column), 0).sum(axis=1) for column in columns])
    n_candidates = max(_FEWEST_CANDIDATES, _CANDIDATES_PER_TRAIT * top)

    def traits(label: int) -> tuple[Trait, ...]:
        candidates = np.sort(_largest(bounds[:, label], n_candidates))
        joined = [_joined(columns[j], label) for j in candidates]
        return top_traits(joined, sizes, top, [label], varied=True)[0] if joined else ()

    return [traits(label) for label in range(len(sizes))]


def _excess(column: Categories) -> HostArray:
    return column.counts - column.cells[:, None] * column.overall


def _joined(column: Categories, label: int) -> Categories:
    joined = with_neighbours_joined(column, label) if column.n_levels else column
    return column if joined is column else replace(joined, wording=column.wording)


def top_traits(
    columns: Sequence[Categories], sizes: HostArray, top: int, labels: Sequence[int] = (),
    *, varied: bool = False,
) -> list[tuple[Trait, ...]]:  # fmt: skip
    """For each cluster, or each of `labels`, the categories that it holds most beyond chance.

    That is the order of share minus overall share. Lift alone would favour rare categories, and
    share alone those that nearly every row holds. Ignored cells weaken their column's claim. If
    `varied`, so does saying little: a box that is not ticked, a second blank, one more item of a
    question, or what follows from ticking "None" or not.
    """
    if not columns:
        return [()] * len(sizes)
    widths = [len(column.values) for column in columns]
    owners, starts = np.repeat(np.arange(len(columns)), widths), np.cumsum([0, *widths])
    counts = np.concatenate([column.counts for column in columns], axis=1)
    discounts = _Discounts(columns, starts) if varied else None

    def shares_of(row: HostArray) -> tuple[HostArray, HostArray]:
        cells = np.bincount(owners, row)[owners]
        return row / np.where(cells > 0, cells, 1), cells

    overall, _ = shares_of(counts.sum(axis=0))

    def traits(row: HostArray, size: float) -> tuple[Trait, ...]:
        shares, cells = shares_of(row)
        excess, found = (shares - overall) * cells / (size or 1), []
        for q in _largest(discounts.applied(excess) if discounts else excess, top):
            column, index = columns[owners[q]], q - starts[owners[q]]
            found.append(
                Trait(
                    column.name,
                    column.category(index),
                    float(shares[q]),
                    float(overall[q]),
                    _short_title(column),
                )
            )
        return tuple(found)

    return [traits(counts[label], sizes[label]) for label in labels or range(len(sizes))]


class _Discounts:
    """Weakens the claims of categories that say little, or much the same as a stronger one."""

    def __init__(self, columns: Sequence[Categories], starts: HostArray) -> None:
        self._factors = np.ones(starts[-1])
        self._topics = np.full(starts[-1], -1)  # 0 for a blank, and then one for each question
        self._is_unticked, self._is_none = np.zeros((2, starts[-1]), dtype=bool)
        questions: dict[str, int] = {}
        for column, start, stop in zip(columns, starts[:-1], starts[1:], strict=True):
            if column.wording.item:
                topic = questions.setdefault(column.wording.question, len(questions) + 1)
                self._topics[start:stop] = topic
            if column.is_tick_box:
                self._factors[start + NO] = _IMPLIED if column.wording.is_none else _UNTICKED
                self._is_unticked[start + NO] = True
                self._is_none[start + YES] = column.wording.is_none
            if stop > start and is_missing(column.values[-1]):
                self._topics[stop - 1] = 0

    def applied(self, excess: HostArray) -> HostArray:
        claims = excess * self._factors
        slots = np.flatnonzero((self._topics >= 0) & (claims > 0))
        slots = slots[np.lexsort((-np.rint(claims[slots] / _ROUNDING), self._topics[slots]))]
        topics = self._topics[slots]
        strongest = np.searchsorted(topics, topics)
        n_stronger = np.arange(len(slots)) - strongest
        of_items = np.maximum(_FURTHER_ITEM ** np.minimum(n_stronger, 99), _LEAST_FOR_AN_ITEM)
        is_implied = (topics == 0) & (n_stronger > 0)
        is_implied |= self._is_none[slots[strongest]] & self._is_unticked[slots]
        claims[slots] *= np.where(is_implied, _IMPLIED, of_items)
        return claims


def _short_title(column: Categories) -> str:
    """A title that is too long for a line loses part of its question, and none of its item."""
    question, item = column.wording.brief, column.wording.item
    if len(column.title) <= _LONGEST_TITLE or not item:
        return column.title
    question = shortened(question, max(_LONGEST_TITLE - len(item) - 3, _LONGEST_TITLE // 2))
    return f"{question} - {item}"


def top_means(columns: Sequence[Numbers], k: int, top: int) -> list[tuple[Mean, ...]]:
    """For each cluster, the number columns in which it lies furthest from the whole table."""
    columns = [column for column in columns if column.deviation]
    gaps = np.abs([column.gaps for column in columns]).reshape(len(columns), k)

    def means(label: int) -> tuple[Mean, ...]:
        order = np.argsort(-gaps[:, label], kind="stable")[:top]
        known = [columns[j] for j in order if columns[j].cells[label]]
        return tuple(
            Mean(c.name, float(c.means[label]), c.overall, c.deviation, c.title) for c in known
        )

    return [means(label) for label in range(k)]


def _largest(excess: HostArray, top: int) -> HostArray:
    """Positions of the `top` largest positive values. A tie goes to the earlier one."""
    steps = np.rint(excess / _ROUNDING)
    floor = np.partition(steps, -top)[-top] if top < len(steps) else 1
    candidates = np.flatnonzero(steps >= max(floor, 1))
    return candidates[np.argsort(-steps[candidates], kind="stable")[:top]]
