"""The first screen: who the clusters are, for a reader who goes no further."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from gpucat.explain.naming import suggested_descriptions
from gpucat.explain.profile import NO_TRAITS, Cluster
from gpucat.explain.traits import figures
from gpucat.export.report.described import highlights
from gpucat.export.report.findings import Findings
from gpucat.export.report.markup import Child, bar, compared, listed, quoted, tag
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
        texts = suggested_descriptions(findings.breakdown)
        words = (tag("p.trait", quoted(texts[cluster.label])) for cluster in clusters)
        return tag("ul.who.many", (tag("li", pair) for pair in zip(sizes, words, strict=True)))
    others = [highlights(findings, cluster.label, _MOST_TRAITS) for cluster in clusters]
    lines = (
        tag(
            "li",
            size,
            tag("div", _traits(findings, cluster)),
            tag("div.besides", (tag("p.pair", words) for words in own)) if any(others) else None,
        )
        for cluster, size, own in zip(clusters, sizes, others, strict=True)
    )
    headings = ["Size", "What marks it (cluster vs all)", *["Also differs in"] * any(others)]
    head = tag("li.head", (tag("span", heading) for heading in headings))
    return tag("ul.who.wide" if any(others) else "ul.who", head, lines)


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
        yield tag("p.pair", NO_TRAITS)
    for question, own in by_question(findings, items):
        base = partial_base(findings, cluster, own)
        asked: Child = question and quoted(shortened(question, _LONGEST_QUESTION))
        for item in own:
            here, overall, _ = figures(item)
            caveat = tag("i.note", f" ({percent(base)} answered)") if base else None
            words = tag(
                "span", asked and [tag("span.asked", asked), " "], said(findings, item), caveat
            )
            yield tag(
                "p.pair" if asked or not question else "p.pair.next", words, compared(here, overall)
            )
            asked = None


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
