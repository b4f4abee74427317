"""What each cluster is called: the user's name for it, and a description to start from."""

from collections.abc import Sequence

from gpucat.explain.breakdown import Breakdown, Categories, Numbers
from gpucat.explain.traits import Mean, Trait, joined_traits, title_of, top_means
from gpucat.model.model import Model
from gpucat.text import category_name, printable, shortened

_MOST_PHRASES = 3
_CANDIDATES = 12
_LONGEST_TITLE, _LONGEST_ANSWER = 60, 40
_LEAST_EXCESS, _LEAST_GAP = 0.05, 0.2  # of the share, and in standard deviations
_NOTHING = "Much like the whole table"


def cluster_titles(model: Model) -> list[str]:
    """Each cluster's name, or else "Cluster 3"."""
    return list(model.names or (f"Cluster {label}" for label in range(model.n_clusters)))


def suggested_descriptions(breakdown: Breakdown) -> list[str]:
    """For each cluster, one line made of the few columns that set it apart most."""
    sizes = breakdown.sizes
    categories = [column for column in breakdown.columns if isinstance(column, Categories)]
    numbers = [column for column in breakdown.columns if isinstance(column, Numbers)]
    traits = joined_traits(categories, sizes, _CANDIDATES)
    means = top_means(numbers, len(sizes), _MOST_PHRASES)
    return [_description(*own) for own in zip(traits, means, strict=True)]


def _description(traits: Sequence[Trait], means: Sequence[Mean]) -> str:
    telling: list[Trait | Mean] = [
        *(t for t in traits if t.share - t.overall_share >= _LEAST_EXCESS),
        *(mean for mean in means if abs(mean.gap) >= _LEAST_GAP),
    ]
    by_column: dict[str, Trait | Mean] = {}
    for item in sorted(telling, key=_strength, reverse=True):
        by_column.setdefault(item.column, item)
    return "; ".join(map(_phrase, list(by_column.values())[:_MOST_PHRASES])) or _NOTHING


def _strength(item: Trait | Mean) -> float:
    """A share's standard deviation is at most a half, which puts both kinds on one scale."""
    if isinstance(item, Mean):
        return abs(item.gap) / 2
    return 0.0 if item.category is None else item.share - item.overall_share


def _phrase(item: Trait | Mean) -> str:
    title = shortened(printable(title_of(item)), _LONGEST_TITLE)
    if isinstance(item, Mean):
        return f"{'high' if item.gap > 0 else 'low'} {title}"
    return f"{title} = {shortened(category_name(item.category), _LONGEST_ANSWER)}"
