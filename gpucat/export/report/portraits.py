"""A card for each cluster, with its traits under their questions."""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from gpucat.explain.profile import NO_TRAITS, Cluster
from gpucat.explain.traits import Mean, Trait, figures
from gpucat.export.report.described import worded_highlights
from gpucat.export.report.findings import Findings
from gpucat.export.report.markup import Child, bar, compared, fold, quoted, section, tag
from gpucat.export.report.trait_words import by_question, partial_base, said, strongest_first
from gpucat.export.report.trust import badge
from gpucat.text import counted, percent

MANY_CLUSTERS = 12  # beyond this, each says less at first sight
_WIDEST_GAP = 3.0  # standard deviations from the middle of a bar to its end
_MOST_HIGHLIGHTS = 5


def portraits(findings: Findings) -> Element:
    caption = (
        "The answers that are most over-represented in each cluster. The bar and the first figure "
        "are the cluster's share. The black mark and the second figure are the share of all rows."
    )
    if findings.model.codebook.numeric:
        caption += " For a number, the bar runs from the mean of all rows to that of the cluster."
    cards = (_card(findings, cluster) for cluster in findings.profile.clusters)
    across = 2 if findings.k in (2, 4) else 3
    grid = tag("div.cards", cards, style=f"--across:{across}")
    return section("portraits", "What sets each apart", caption, grid)


def size_in_rows(findings: Findings, cluster: Cluster) -> str:
    rows = round(cluster.share * findings.n_rows)
    return counted(rows, "weighted row" if findings.is_weighted else "row")


def _card(findings: Findings, cluster: Cluster) -> Element:
    label, items = cluster.label, strongest_first(findings, cluster)
    items, rest = (items[:2], items[2:]) if findings.k > MANY_CLUSTERS else (items, [])
    verdict = badge(findings.stability.verdicts[label]) if findings.stability else None
    # Files of labels hold the number.
    number = None if findings.names[label] == f"Cluster {label}" else f"Cluster {label}: "
    others = [tag("li", words) for words in worded_highlights(findings, label, _MOST_HIGHLIGHTS)]
    return tag(
        "article",
        tag("h3", quoted(findings.names[label]), verdict),
        tag(
            "p.note", number, f"{percent(cluster.share)} of all, {size_in_rows(findings, cluster)}"
        ),
        _traits(findings, cluster, items) if items else tag("p", NO_TRAITS),
        fold(f"{len(rest)} more", _traits(findings, cluster, rest)) if rest else None,
        [tag("h4", "Also differs in"), tag("ul.also", others)] if others else None,
        id=f"cluster-{label}",
    )


def _traits(findings: Findings, cluster: Cluster, items: Sequence[Trait | Mean]) -> Iterator[Child]:
    for question, own in by_question(findings, items):
        base = partial_base(findings, cluster, own)
        yield tag(
            "div.traits",
            tag("p.asked", quoted(question)) if question else None,
            tag("ul", (_trait(findings, item) for item in own)),
            tag("p.base", f"Of the {percent(base)} who answered") if base else None,
        )


def _trait(findings: Findings, item: Trait | Mean) -> Element:
    here, overall, _ = figures(item)
    if isinstance(item, Trait):
        drawn = bar(item.share, item.overall_share)
    else:
        drawn = bar(0.5 + max(-1, min(1, item.gap / _WIDEST_GAP)) / 2, 0.5, start=0.5)
    return tag("li", tag("span.trait", said(findings, item)), drawn, compared(here, overall))
