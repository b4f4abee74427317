"""The sections on how far the clusters can be trusted."""

import math
from xml.etree.ElementTree import Element

from gpucat.explain.k_choice import score_rows
from gpucat.explain.stability import DOUBTFUL, STABLE
from gpucat.export.report.findings import Findings
from gpucat.export.report.line_chart import line_chart
from gpucat.export.report.markup import bar, fold, quoted, section, table, tag
from gpucat.text import counted

_AXIS = "number of clusters"


def badge(verdict: str) -> Element:
    return tag(f"span.badge.{verdict.replace(' ', '-')}", verdict)


def stability(findings: Findings) -> Element:
    anchor, heading, found = "stability", "Would they come back?", findings.stability
    if found is None:
        return section(anchor, heading, "Stability was not measured: that needs the table's rows.")
    resamples = counted(len(found.overlaps), "random resample")
    caption = (
        f"The clustering was redone from scratch on {resamples} "
        f"of {counted(found.n_rows, 'row')}. The score is a cluster's average overlap (Jaccard) "
        f"with its closest new cluster, where 1 means the very same rows. From {STABLE} it is "
        f"stable. Below {DOUBTFUL} it is unstable, and should not be relied on."
    )
    if found.n_rows < findings.n_rows:
        caption += " The resamples are smaller than the table, so the scores tend to be cautious."
    rows = (
        tag(
            "li",
            quoted(name),
            bar(0 if math.isnan(score) else score, DOUBTFUL, STABLE),
            tag("b.figure", "" if math.isnan(score) else f"{score:.2f}"),
            badge(verdict),
        )
        for name, score, verdict in zip(findings.names, found.jaccard, found.verdicts, strict=True)
    )
    return section(anchor, heading, caption, tag("ul.stability", rows))


def choice_of_k(findings: Findings) -> Element:
    anchor, heading, choice = (
        "how-many",
        f"Why {counted(findings.k, 'cluster')}?",
        findings.k_choice,
    )
    if choice is None:
        return section(anchor, heading, "The number was set in advance. No others were compared.")
    caption = (
        "Several numbers of clusters (k) were tried. BIC and AIC weigh how well each describes the "
        "data against its complexity: BIC leans to few clusters, AIC to many. The silhouette "
        "measures how well the clusters are separated."
    )
    others = " and ".join(map(str, choice.runners_up))
    verdict = tag("p", tag("b", choice.reason), f" Next best: {others}." if others else None)
    scores, split = choice.scores, [score for score in choice.scores if score.k > 1]
    criteria = {"BIC": {s.k: s.bic for s in scores}, "AIC": {s.k: s.aic for s in scores}}
    charts = [line_chart("Lower is better:", criteria, _AXIS, choice.best)]
    if split:
        silhouettes = {"Silhouette": {s.k: s.silhouette for s in split}}
        charts.append(line_chart("Silhouette: higher is better", silhouettes, _AXIS, choice.best))
    headings, *rows = score_rows(scores)
    figures = tag("div.scroll", table("scores", headings, rows))
    details = fold("The scores", figures)
    return section(anchor, heading, caption, verdict, tag("div.charts", charts), details)
