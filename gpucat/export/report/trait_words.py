"""A cluster's traits, as a reader would say them."""

from gpucat.codebook.columns import NO, YES
from gpucat.explain.breakdown import Categories
from gpucat.explain.profile import Cluster, traits_to_show
from gpucat.explain.traits import Mean, Trait
from gpucat.export.report.answer_lines import NOTABLE_GAP
from gpucat.export.report.findings import Findings
from gpucat.export.report.markup import Child, answer, quoted, tag

_GAP_PER_SHARE = 2.0  # an even yes-or-no column has a standard deviation of one half
_LONGEST_INLINE = 28


def strongest_first(cluster: Cluster) -> list[Trait | Mean]:
    """The traits keep their own order, and each mean goes before the first that is weaker."""
    items: list[Trait | Mean] = list(traits_to_show(cluster))
    for mean in cluster.means:
        weaker = (i for i, item in enumerate(items) if _strength(item) < _strength(mean))
        items.insert(next(weaker, len(items)), mean)
    return items


def question_over(findings: Findings, item: Trait | Mean) -> str | None:
    """What heads a trait. None if `said` says it all."""
    wording = findings.wordings[item.column]
    if wording.item:
        return None if wording.item.startswith(wording.question) else wording.brief
    return wording.brief if len(wording.brief) > _LONGEST_INLINE else None


def said(findings: Findings, item: Trait | Mean) -> Child:
    column, wording = findings.columns[item.column], findings.wordings[item.column]
    subject = wording.item or (None if question_over(findings, item) else wording.brief)
    if isinstance(item, Mean):
        side = "higher" if item.gap > 0 else "lower"
        value: Child = "about average" if abs(item.gap) < NOTABLE_GAP else side
    elif isinstance(column, Categories) and column.is_tick_box and item.category is not None:
        if item.category == column.category(YES) and wording.item and question_over(findings, item):
            return tag("b", quoted(wording.item))
        value = "not ticked" if item.category == column.category(NO) else "ticked"
    else:
        value = answer(item.category)
    if subject is None:
        return tag("b", value)
    return [quoted(subject), " " if subject.endswith(("?", ":")) else ": ", tag("b", value)]


def _strength(item: Trait | Mean) -> float:
    if isinstance(item, Mean):
        return abs(item.gap) / _GAP_PER_SHARE
    return item.share - item.overall_share
