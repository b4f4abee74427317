"""The first screen: who the clusters are, for a reader who goes no further."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from gpucat.explain.profile import Cluster
from gpucat.explain.traits import Mean, Trait, figures
from gpucat.export.report.findings import Findings
from gpucat.export.report.markup import Child, bar, listed, quoted, tag
from gpucat.export.report.portraits import MANY_CLUSTERS, size_in_rows
from gpucat.export.report.shortlist import shortlist_verdict
from gpucat.export.report.trait_words import question_over, said, strongest_first
from gpucat.model.guard import doubt_about
from gpucat.text import counted, percent, shortened

_NOTABLE_IMPORTANCE = 0.05
_MOST_NAMED = 8


def overview(findings: Findings) -> Child:
    rows = counted(findings.n_rows, "row")
    columns = counted(len(findings.model.codebook.positions), "column")
    lead = tag(
        "p.lead",
        tag("b", counted(findings.k, "cluster")),
        f" in {rows} and {columns}.",
        " All shares are weighted." * findings.is_weighted,
    )
    clusters = sorted(findings.profile.clusters, key=lambda cluster: -cluster.size)
    lines = (_cluster(findings, cluster, clusters[0].share) for cluster in clusters)
    who = tag("ul.who.many" if findings.k > MANY_CLUSTERS else "ul.who", lines)
    points = tag("ul.points", (tag("li", point) for point in _points(findings)))
    return [lead, _warnings(findings), who, points]


def _cluster(findings: Findings, cluster: Cluster, largest: float) -> Element:
    size = tag(
        "div.size",
        tag("a", quoted(findings.names[cluster.label]), href=f"#cluster-{cluster.label}"),
        tag("b", percent(cluster.share)),
        bar(cluster.share / largest),
        tag("span.note", size_in_rows(findings, cluster)),
    )
    items = strongest_first(cluster)[: 1 if findings.k > MANY_CLUSTERS else 3]
    return tag("li", size, (_trait(findings, item) for item in items))


def _trait(findings: Findings, item: Trait | Mean) -> Element:
    question, (here, overall, _) = question_over(findings, item), figures(item)
    return tag(
        "div",
        tag("p.asked", quoted(shortened(question, 90))) if question else None,
        tag("p.trait", said(findings, item), " ", tag("span.figure", f"{here} vs {overall}")),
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
