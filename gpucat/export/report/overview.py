"""The first screen: who the clusters are, for a reader who goes no further."""

from collections.abc import Iterator
from functools import partial
from xml.etree.ElementTree import Element

from gpucat.explain.naming import suggested_descriptions
from gpucat.explain.profile import Cluster
from gpucat.explain.traits import figures
from gpucat.export.report.described import worded_highlights
from gpucat.export.report.findings import Findings
from gpucat.export.report.markup import Child, bar, compared, folded, listed, quoted, tag
from gpucat.export.report.portraits import MANY_CLUSTERS, size_in_rows
from gpucat.export.report.shortlist import shortlist_verdict
from gpucat.export.report.trait_words import by_question, partial_base, said, strongest_first
from gpucat.model.guard import doubt_about
from gpucat.text import counted, percent, shortened

_NOTABLE_IMPORTANCE = 0.05
_MOST_NAMED = 4
_MOST_TRAITS = 3
_MOST_WITH_FIGURES = 8  # clusters, which then fill the screen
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
    """The clusters by size, each with its description: a line, or where there is room, in full."""
    clusters = sorted(findings.profile.clusters, key=lambda cluster: -cluster.size)
    texts = suggested_descriptions(findings.breakdown)

    def line(cluster: Cluster) -> Element:
        size = _size(findings, cluster, clusters[0].share)
        gist = tag("p.gist", quoted(texts[cluster.label]))
        if findings.k > _MOST_WITH_FIGURES:
            return tag("li", size, gist)
        return tag(
            "li", size, tag("div", gist, _traits(findings, cluster), _besides(findings, cluster))
        )

    lines = list(map(line, clusters))
    if findings.k > _MOST_WITH_FIGURES:
        return folded(lines, MANY_CLUSTERS, partial(tag, "ul.who.many"), "cluster", findings.k)
    head = tag(
        "li.head",
        tag("span", "Size"),
        tag("span", "In the cluster vs in all rows"),
    )
    return tag("ul.who", head, lines)


def _size(findings: Findings, cluster: Cluster, largest: float) -> Element:
    return tag(
        "div.size",
        tag("a", quoted(findings.names[cluster.label]), href=f"#cluster-{cluster.label}"),
        tag("b", percent(cluster.share)),
        bar(cluster.share / largest),
        tag("span.note", size_in_rows(findings, cluster)),
    )


def _traits(findings: Findings, cluster: Cluster) -> Iterator[Element]:
    items = strongest_first(findings, cluster)[:_MOST_TRAITS]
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
    found = worded_highlights(findings, cluster.label, _MOST_TRAITS)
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
    if set(verdicts) == {"doubtful"}:
        return tag("b", "Every cluster is doubtful: it comes back in part when rows are resampled.")
    if len(shaky) == findings.k:
        return tag("b", "No cluster comes back reliably when the rows are resampled.")
    stable = [name for name in findings.names if name not in shaky]
    named: Child = "the others"
    if len(shaky) <= _MOST_NAMED:
        named = listed(list(map(quoted, shaky)))
    elif 0 < len(stable) <= _MOST_NAMED:
        named = ["all but ", listed(list(map(quoted, stable)))]
    return [
        f"Stable when the rows are resampled: {findings.k - len(shaky)} of {findings.k}. ",
        tag("b", "Take care with ", named, "."),
    ]


def _notable(findings: Findings) -> list[str]:
    return [name for name, score in findings.importance.items() if score >= _NOTABLE_IMPORTANCE]
