"""The first screen: who the clusters are, for a reader who goes no further."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from xml.etree.ElementTree import Element

from gpucat.explain.naming import suggested_descriptions
from gpucat.explain.profile import NO_TRAITS, Cluster
from gpucat.explain.traits import figures
from gpucat.export.report.described import highlights
from gpucat.export.report.findings import Findings
from gpucat.export.report.markup import Child, bar, compared, folded, listed, quoted, tag
from gpucat.export.report.portraits import MANY_CLUSTERS, size_in_rows
from gpucat.export.report.shortlist import shortlist_verdict
from gpucat.export.report.trait_words import by_question, partial_base, said, strongest_first
from gpucat.model.guard import doubt_about
from gpucat.text import counted, percent, shortened

_NOTABLE_IMPORTANCE = 0.05
_MOST_NAMED = 8
_MOST_TRAITS = 3
_LONGEST_QUESTION = 110


def overview(findings: Findings) -> Child:
    rows = counted(findings.n_rows, "row")
    columns = counted(len(findings.model.codebook.positions), "column")
    lead = tag(
        "p.lead",
        tag("b", counted(findings.k, "cluster")),
        f" in {rows} and {columns}.",
        " All shares are weighted." * findings.is_weighted,
    )
    points = tag("ul.points", (tag("li", point) for point in _points(findings)))
    return [lead, _warnings(findings), _who(findings), points]


def _who(findings: Findings) -> Child:
    """The clusters by size. Many get a line of text each, and a few get their figures too."""
    clusters = sorted(findings.profile.clusters, key=lambda cluster: -cluster.size)
    sizes = [_size(findings, cluster, clusters[0].share) for cluster in clusters]
    if findings.k > MANY_CLUSTERS:
        texts = _descriptions(findings)
        words = (tag("p.trait", quoted(texts[cluster.label])) for cluster in clusters)
        items = [tag("li", pair) for pair in zip(sizes, words, strict=True)]
        return folded(items, MANY_CLUSTERS, partial(tag, "ul.who.many"), "cluster", findings.k)
    lines = (
        tag("li", size, tag("div", _traits(findings, cluster), _besides(findings, cluster)))
        for cluster, size in zip(clusters, sizes, strict=True)
    )
    head = tag("li.head", tag("span", "Size"), tag("span", "In the cluster vs in all rows"))
    return tag("ul.who", head, lines)


def _descriptions(findings: Findings) -> list[str]:
    """In the reader's words, and not the file's names."""
    columns = [
        replace(column, title=column.wording.item or column.wording.brief)
        for column in findings.breakdown.columns
    ]
    return suggested_descriptions(replace(findings.breakdown, columns=columns))


def _size(findings: Findings, cluster: Cluster, largest: float) -> Element:
    return tag(
        "div.size",
        tag("a", quoted(findings.names[cluster.label]), href=f"#cluster-{cluster.label}"),
        tag("b", percent(cluster.share)),
        bar(cluster.share / largest),
        tag("span.note", size_in_rows(findings, cluster)),
    )


def _traits(findings: Findings, cluster: Cluster) -> Iterator[Element]:
    items = strongest_first(cluster)[:_MOST_TRAITS]
    if not items:
        yield tag("p", NO_TRAITS)
    for question, own in by_question(findings, items):
        base = partial_base(findings, cluster, own)
        asked = shortened(question or "", _LONGEST_QUESTION)
        joint = " " if asked.endswith(("?", ":", ".")) else ": "
        for index, item in enumerate(own):
            heading = tag("span.asked", quoted(asked), joint) if asked and not index else None
            caveat = tag("i.note", f" (of the {percent(base)} who answered)") if base else None
            words = tag("span.next" if index else "span", heading, said(findings, item), caveat)
            yield tag("p.mark", compared(*figures(item)[:2]), words)


def _besides(findings: Findings, cluster: Cluster) -> Element | None:
    found = highlights(findings, cluster.label, _MOST_TRAITS)
    phrases: Child = [
        ["; " * bool(i), words, " (", pair, ")"] for i, (words, pair) in enumerate(found)
    ]
    return (
        tag("p.mark.besides", tag("span.figure", "Also"), tag("span", phrases)) if found else None
    )


def _warnings(findings: Findings) -> Iterator[Element]:
    if findings.k_choice is not None and not findings.k_choice.has_structure:
        yield tag(
            "p.warning",
            tag("b", "This table shows no cluster structure. "),
            "One group describes it best, so treat the clusters below as an arbitrary split, "
            "even if they are stable.",
        )
    elif findings.k > 1 and len(findings.importance) > 1 and len(_notable(findings)) == 1:
        yield tag(
            "p.warning",
            tag("b", "These clusters differ in one column only. "),
            "They restate its values, and would be stable even in random data.",
        )
    elif doubt := doubt_about(findings.model):
        yield tag("p.warning", doubt.partition(". If ")[0] + ".")
    if findings.model.run.ending == "max_iter":
        yield tag("p.warning", "The fit was stopped before it had settled, so it may be rough.")


def _points(findings: Findings) -> Iterator[Child]:
    if findings.k == 1:
        yield "Every row is in the same cluster, so there is nothing to compare."
        return
    if findings.stability is not None:
        yield _stability(findings, findings.stability.verdicts)
    if len(findings.agreement) > 1:
        yield shortlist_verdict(findings)


def _stability(findings: Findings, verdicts: list[str]) -> Child:
    shaky = [name for name, word in zip(findings.names, verdicts, strict=True) if word != "stable"]
    if not shaky:
        return "Every cluster is stable: it comes back when the rows are resampled."
    if len(shaky) == findings.k:
        return tag("b", "No cluster comes back reliably when the rows are resampled.")
    named = listed(list(map(quoted, shaky))) if len(shaky) <= _MOST_NAMED else "the others"
    return [
        f"Stable when the rows are resampled: {findings.k - len(shaky)} of {findings.k}. ",
        tag("b", "Take care with ", named, "."),
    ]


def _notable(findings: Findings) -> list[str]:
    return [name for name, score in findings.importance.items() if score >= _NOTABLE_IMPORTANCE]
