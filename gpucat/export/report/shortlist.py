"""How few columns reproduce the clusters."""

from xml.etree.ElementTree import Element

from gpucat.export.report.findings import Findings
from gpucat.export.report.line_chart import line_chart
from gpucat.export.report.markup import Child, quoted, section, table, tag
from gpucat.text import counted, percent, shortened

_ENOUGH = 0.85
_LONGEST_QUESTION = 80


def shortlist(findings: Findings) -> Element | None:
    curve = findings.agreement
    if len(curve) < 2 or findings.k < 2:
        return None
    largest = max(cluster.share for cluster in findings.profile.clusters)
    caption = (
        "Each column in this list is the one that adds most to those above it. Agreement is how "
        "often the columns so far put a row in its own cluster, on rows that were kept out of the "
        f"choice. Always guessing the largest cluster would give {percent(largest)}."
    )
    lines = {
        "Agreement": {point.n_columns: 100 * point.agreement for point in curve},
        "Guessing": {point.n_columns: 100 * largest for point in (curve[0], curve[-1])},
    }
    chart = line_chart("Higher is better:", lines, "number of columns", unit="%")
    rows = ([str(p.n_columns), _column(findings, p.column), percent(p.agreement)] for p in curve)
    steps = table("steps", ["", "Column added", "Agreement"], rows)
    heading = f"A few {findings.noun}s that tell them apart"
    verdict = tag("p", tag("b", shortlist_verdict(findings)))
    return section("short-list", heading, caption, verdict, tag("div.charts", chart, steps))


def shortlist_verdict(findings: Findings) -> str:
    """The fewest columns that are enough, or else the best that the list reaches."""
    point = max(findings.agreement, key=lambda p: min(round(p.agreement, 2), _ENOUGH))
    columns = counted(point.n_columns, "column")
    verb = "puts" if point.n_columns == 1 else "put"
    return f"{columns} alone {verb} {percent(point.agreement)} of rows in the same cluster."


def _column(findings: Findings, name: str) -> Child:
    wording = findings.wordings.get(name)
    if wording is None or wording.is_one_name:
        return quoted(name)
    if not wording.item:
        return quoted(wording.brief)
    return [
        tag("small", quoted(shortened(wording.brief, _LONGEST_QUESTION))),
        " ",
        quoted(wording.item),
    ]
