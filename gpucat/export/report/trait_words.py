"""A cluster's traits, as a reader would say them."""

from collections.abc import Sequence

from gpucat.codebook.columns import YES
from gpucat.explain.breakdown import Categories
from gpucat.explain.profile import Cluster, traits_to_show
from gpucat.explain.traits import Mean, Trait, strength, with_notable_means
from gpucat.export.report.answer_lines import NEARLY_ALL
from gpucat.export.report.findings import Findings
from gpucat.export.report.markup import Child, answer, labelled, quoted, tag

_LONGEST_INLINE = 24


def strongest_first(findings: Findings, cluster: Cluster) -> list[Trait | Mean]:
    """A column that few of the cluster answered says less of it."""

    def claim(item: Trait | Mean) -> float:
        return float(findings.columns[item.column].cells[cluster.label]) * strength(item)

    return with_notable_means(traits_to_show(cluster), cluster.means, claim)


def by_question(
    findings: Findings, items: Sequence[Trait | Mean]
) -> list[tuple[str | None, list[Trait | Mean]]]:
    groups: dict[str | int, list[Trait | Mean]] = {}
    for index, item in enumerate(items):
        groups.setdefault(_question_over(findings, item) or index, []).append(item)
    return [(key if isinstance(key, str) else None, own) for key, own in groups.items()]


def partial_base(
    findings: Findings, cluster: Cluster, items: Sequence[Trait | Mean]
) -> float | None:
    """The share that answered, if it is so low that its figures would misstate the cluster."""
    base = min(findings.columns[item.column].cells[cluster.label] for item in items)
    return float(base / cluster.size) if base < NEARLY_ALL * cluster.size else None


def _question_over(findings: Findings, item: Trait | Mean) -> str | None:
    """What heads a trait. None if `said` says it all."""
    wording = findings.wordings[item.column]
    if wording.item:
        return None if wording.is_one_name else wording.brief
    return wording.brief if len(wording.brief) > _LONGEST_INLINE else None


def said(findings: Findings, item: Trait | Mean) -> Child:
    column, wording = findings.columns[item.column], findings.wordings[item.column]
    is_headed = _question_over(findings, item) is not None
    subject = wording.item or (None if is_headed else wording.brief)
    if isinstance(item, Mean):
        value: Child = "higher" if item.gap > 0 else "lower"
    elif isinstance(column, Categories) and column.is_tick_box and item.category is not None:
        is_ticked = item.category == column.category(YES)
        if is_ticked and wording.item and is_headed:
            return tag("b", quoted(wording.item))
        if not is_ticked and wording.is_none:
            return tag("b", "Anything but “", quoted(wording.item), "”")
        value = "ticked" if is_ticked else "not ticked"
    else:
        value = answer(item.category)
    return tag("b", value) if subject is None else labelled(subject, value)
