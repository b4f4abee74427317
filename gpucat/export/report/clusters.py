"""The sections that describe each cluster."""

from functools import partial
from xml.etree.ElementTree import Element

from gpucat.explain.profile import NO_TRAITS, Cluster, traits_to_show
from gpucat.explain.traits import Mean, Trait, figures, title_of
from gpucat.export.report.findings import Findings
from gpucat.export.report.markup import Child, bar, quoted, section, tag
from gpucat.export.report.trust import badge
from gpucat.text import category_name, counted, percent

_MANY_CLUSTERS = 12  # beyond this, each says less at first sight
_WIDEST_GAP = 3.0  # standard deviations from the middle of a bar to its end
_GAP_PER_SHARE = 2.0  # an even yes-or-no column has a standard deviation of one half


def sizes(findings: Findings) -> Element:
    clusters = sorted(findings.profile.clusters, key=lambda cluster: -cluster.size)
    has_hints = findings.k <= _MANY_CLUSTERS
    rows = (
        tag(
            "li",
            tag("a", f"Cluster {cluster.label}", href=f"#cluster-{cluster.label}"),
            bar(cluster.share / clusters[0].share),
            tag(
                "span.figure", tag("b", percent(cluster.share)), f" {counted(cluster.size, 'row')}"
            ),
            tag("span.hint", _hint(cluster)) if has_hints else None,
        )
        for cluster in clusters
    )
    caption = "Each row belongs to one cluster. Here they are by size"
    caption += ", with their strongest trait." if has_hints else "."
    if (findings.breakdown.sizes % 1).any():
        caption += " Rows count by their weights, here and below."
    return section("sizes", "The clusters", caption, tag("ul.sizes", rows))


def profiles(findings: Findings) -> Element:
    caption = (
        "The answers that are most over-represented in each cluster. The bar is the share of the "
        "cluster that has the answer, and the black mark is the share of all rows."
    )
    if findings.model.codebook.numeric:
        caption += " For a number, the bar runs from the mean of all rows to that of the cluster."
    marginals = findings.model.run.members.marginals
    if marginals.counts[marginals.ignored].any():
        caption += " Blanks that were ignored are left out of the shares."
    stability = findings.stability
    badges = [badge(word) for word in stability.verdicts] if stability else [None] * findings.k
    cards = map(partial(_card, findings.k > _MANY_CLUSTERS), findings.profile.clusters, badges)
    return section("profiles", "What sets each apart", caption, tag("div.cards", cards))


def _strongest_first(cluster: Cluster) -> list[Trait | Mean]:
    def strength(item: Trait | Mean) -> float:
        if isinstance(item, Mean):
            return abs(item.gap) / _GAP_PER_SHARE
        return item.share - item.overall_share

    if not cluster.means:
        return list(traits_to_show(cluster))
    return sorted([*traits_to_show(cluster), *cluster.means], key=strength, reverse=True)


def _answer(item: Trait | Mean) -> str:
    if isinstance(item, Trait):
        return category_name(item.category)
    return "about average" if abs(item.gap) < 0.2 else "higher" if item.gap > 0 else "lower"


def _said(item: Trait | Mean) -> Child:
    joint = " " if title_of(item).endswith(("?", ":")) else ": "
    return [quoted(title_of(item)), joint, tag("b", quoted(_answer(item)))]


def _hint(cluster: Cluster) -> Child:
    return [_said(item) for item in _strongest_first(cluster)[:1]]


def _card(is_brief: bool, cluster: Cluster, verdict: Element | None) -> Element:
    items = [_item(item) for item in _strongest_first(cluster)]
    items, rest = (items[:2], items[2:]) if is_brief else (items, [])
    return tag(
        "article",
        tag("h3", f"Cluster {cluster.label}", verdict),
        tag("p.caption", f"{counted(cluster.size, 'row')}, {percent(cluster.share)} of all"),
        tag("ul", items) if items else tag("p", NO_TRAITS),
        tag("details", tag("summary", f"{len(rest)} more"), tag("ul", rest)) if rest else None,
        id=f"cluster-{cluster.label}",
    )


def _item(item: Trait | Mean) -> Element:
    here, overall, _ = figures(item)
    if isinstance(item, Trait):
        drawn = bar(item.share, item.overall_share)
    else:
        drawn = bar(0.5 + max(-1, min(1, item.gap / _WIDEST_GAP)) / 2, 0.5, start=0.5)
    return tag(
        "li",
        tag("span.trait", _said(item)),
        drawn,
        tag("span.figure", tag("b", here), f" vs {overall}"),
    )
