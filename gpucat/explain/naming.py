"""What each cluster is called: the user's name for it, and a description to start from."""

import re
from collections.abc import Mapping, Sequence

from gpucat.explain.breakdown import Breakdown, Categories, Numbers
from gpucat.explain.traits import Mean, Trait, shown_traits, strength, top_means, with_notable_means
from gpucat.explain.wording import joint_after
from gpucat.model.model import Model
from gpucat.model.names import filled_names
from gpucat.text import category_name, printable, shortened

_MOST_PHRASES = 3
_CANDIDATES = 12
_LONGEST_SUBJECT, _LONGEST_ANSWER = 70, 40
_LEAST_EXCESS = 0.05
_LEAST_SHARE = 1 / 3  # what fewer hold does not describe a cluster, however high its lift
_VAGUE_ITEM = re.compile(r"(?i)(none|nothing|neither|other|all of)\b.{0,20}")
_NOTHING = "Much like the whole table"


def cluster_titles(model: Model) -> list[str]:
    """Each cluster's name, or else "Cluster 3"."""
    return filled_names(model.names, model.n_clusters)


def numbered_title(label: int, name: str | None) -> str:
    """For where a reader must be able to tell a named cluster's label too."""
    return f"Cluster {label}" if name in (None, f"Cluster {label}") else f"Cluster {label}, {name}"


def suggested_descriptions(breakdown: Breakdown) -> list[str]:
    """For each cluster, one line made of the few columns that set it apart most."""
    return ["; ".join(phrases) for phrases in suggested_phrases(breakdown)]


def suggested_phrases(breakdown: Breakdown) -> list[list[str]]:
    sizes, columns = breakdown.sizes, {column.name: column for column in breakdown.columns}
    categories = [column for column in breakdown.columns if isinstance(column, Categories)]
    numbers = [column for column in breakdown.columns if isinstance(column, Numbers)]
    traits = shown_traits(categories, sizes, _CANDIDATES)
    means = top_means(numbers, len(sizes), _MOST_PHRASES)
    return [_phrases(*own, columns) for own in zip(traits, means, strict=True)]


def _phrases(
    traits: Sequence[Trait], means: Sequence[Mean], columns: Mapping[str, Categories | Numbers]
) -> list[str]:
    telling = [trait for trait in traits if _is_telling(trait, columns[trait.column])]
    by_column: dict[str, str] = {}
    for item in with_notable_means(telling, means):
        by_column.setdefault(item.column, _phrase(item, columns[item.column]))
    return list(dict.fromkeys(by_column.values()))[:_MOST_PHRASES] or [_NOTHING]


def _is_telling(trait: Trait, column: Categories | Numbers) -> bool:
    if _is_ticked(trait, column) is False and _VAGUE_ITEM.fullmatch(column.wording.item):
        return False  # "did not tick None"
    return trait.share >= _LEAST_SHARE and strength(trait) >= _LEAST_EXCESS


def _is_ticked(trait: Trait, column: Categories | Numbers) -> bool | None:
    """None unless the trait is a yes or a no of a tick box."""
    is_box = isinstance(column, Categories) and column.is_tick_box and trait.category is not None
    return trait.category == "yes" if is_box else None


def _phrase(item: Trait | Mean, column: Categories | Numbers) -> str:
    """An item of a question stands without the question, which would fill the line."""
    wording = column.wording
    subject = shortened(printable(wording.item or wording.brief or column.name), _LONGEST_SUBJECT)
    if _VAGUE_ITEM.fullmatch(wording.item):
        subject += f" ({shortened(printable(wording.brief), _LONGEST_SUBJECT)})"
    if isinstance(item, Mean):
        return f"{'high' if item.gap > 0 else 'low'} {subject}"
    if item.category is None:
        return f"no answer to {subject}"
    if (is_ticked := _is_ticked(item, column)) is not None:
        return f"{'ticked' if is_ticked else 'did not tick'} {subject}"
    answer = shortened(category_name(item.category), _LONGEST_ANSWER)
    return subject + joint_after(subject, " = ") + answer
