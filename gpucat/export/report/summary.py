"""The few sentences for a reader who goes no further."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from gpucat.export.report.findings import Findings
from gpucat.export.report.markup import Child, quoted, tag
from gpucat.model.guard import doubt_about
from gpucat.text import counted, percent

_NOTABLE_IMPORTANCE = 0.05
_LONGEST_SENTENCE = 100


def summary(findings: Findings) -> Child:
    rows, columns = (
        counted(findings.n_rows, "row"),
        counted(len(findings.model.codebook.positions), "column"),
    )
    lead = tag("p.lead", tag("b", counted(findings.k, "cluster")), f" in {rows} and {columns}")
    return [lead, _warnings(findings), tag("ul", (tag("li", line) for line in _points(findings)))]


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
    shares = [cluster.share for cluster in findings.profile.clusters]
    most, least = percent(max(shares)), percent(min(shares))
    yield f"The largest cluster holds {most} of the rows, and the smallest {least}."
    names = [findings.titles[name] for name in _notable(findings)[:3]]
    if sum(map(len, names)) > _LONGEST_SENTENCE:
        yield ["They differ most in:", tag("ul", (tag("li", quoted(name)) for name in names))]
    elif names:
        yield ["They differ most in ", _joined([("“", quoted(name), "”") for name in names]), "."]
    if findings.stability is None:
        return
    shaky = [str(c) for c, word in enumerate(findings.stability.verdicts) if word != "stable"]
    if not shaky:
        yield "Every cluster is stable: it comes back when the rows are resampled."
    elif len(shaky) == findings.k:
        yield tag("b", "No cluster comes back reliably when the rows are resampled.")
    else:
        yield [
            f"Stable when the rows are resampled: {findings.k - len(shaky)} of {findings.k}. ",
            tag("b", f"Take care with cluster{'s' * (len(shaky) > 1)} ", _joined(list(shaky)), "."),
        ]


def _notable(findings: Findings) -> list[str]:
    return [name for name, score in findings.importance.items() if score >= _NOTABLE_IMPORTANCE]


def _joined(items: list[Child]) -> Child:
    *others, last = items
    return [[[", " * bool(i), item] for i, item in enumerate(others)], " and " * bool(others), last]
