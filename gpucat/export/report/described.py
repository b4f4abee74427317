"""The clusters crossed with columns that did not shape them."""

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from gpucat.codebook.columns import YES
from gpucat.explain.description import (
    LEVEL,
    SMALLEST_BASE,
    Crosstab,
    is_weighted,
    method_note,
    notes_of,
)
from gpucat.explain.highlights import Highlight, highlights
from gpucat.export.report.cross_table import NO_FIGURE, Cell, Line, block, cross_table
from gpucat.export.report.findings import Findings
from gpucat.export.report.markup import (
    Child,
    answer,
    compared,
    folded,
    labelled,
    quoted,
    section,
    tag,
)

_MARKS = {1: "▲", 0: "", -1: "▼"}
_N_OPEN = 8
_MOST_TABLES_TIMES_CLUSTERS = 1000
# Cohen's medium and large effects: his f for means, and his w for shares.
_EFFECTS_OF_MEANS, _EFFECTS_OF_SHARES = (0.25, 0.4), (0.3, 0.5)


def other_differences(findings: Findings) -> Element | None:
    if findings.description is None or not findings.crosstabs:
        return None
    is_tested = not all(crosstab.is_clustered for crosstab in findings.crosstabs)
    caption = (
        "These columns were crossed with the clusters afterwards. "
        + "▲ and ▼ mark a cluster that is higher or lower than the rest by more than chance. "
        * is_tested
        + f"A figure in brackets is thin: it rests on fewer than {SMALLEST_BASE} rows, or on an "
        "answer too rare for a reliable test. "
        "A table with no count of rows has those of the one above."
    )
    groups: dict[str | int, list[Crosstab]] = {}
    for index, crosstab in enumerate(findings.crosstabs):
        wording = findings.wordings[crosstab.name]
        is_option = crosstab.is_tick_box and wording.item
        groups.setdefault(wording.question if is_option else index, []).append(crosstab)

    def draw(questions: Sequence[list[Crosstab]]) -> Child:
        rows = [None, *(crosstabs[0].rows.tolist() for crosstabs in questions)]
        return [_block(findings, own, rows[i + 1] != rows[i]) for i, own in enumerate(questions)]

    most = max(3, _MOST_TABLES_TIMES_CLUSTERS // findings.k)
    tables = folded(list(groups.values()), _N_OPEN, draw, "column", most)
    notes = [method_note(findings.description), *notes_of(findings.description)]
    small_print = tag("p.caption.after", " ".join(notes))
    return section("other-differences", "How else they differ", caption, tables, small_print)


def worded_highlights(findings: Findings, label: int, most: int) -> list[tuple[Element, Element]]:
    """The words of each, and its two figures."""

    def words(one: Highlight) -> Element:
        wording = findings.wordings[one.crosstab.name]
        said: Child = "higher" if one.is_higher else "lower"
        if not one.crosstab.is_number:
            said = answer(one.crosstab.categories[one.index])
        return tag("span", labelled(wording.item or wording.brief, said))

    found = highlights(findings.crosstabs, label, most)
    return [(words(one), compared(*one.figures)) for one in found]


def _block(findings: Findings, crosstabs: list[Crosstab], shows_bases: bool) -> Element:
    first, wording = crosstabs[0], findings.wordings[crosstabs[0].name]
    heading: Child = quoted(wording.question)
    if first.is_tick_box:
        labels = [quoted(findings.wordings[c.name].item or "Ticked") for c in crosstabs]
        lines = [_line(c, YES, label) for c, label in zip(crosstabs, labels, strict=True)]
    else:
        if wording.item:
            heading = [None if wording.is_one_name else [heading, " "], quoted(wording.item)]
        answers: list[Child] = [answer(category) for category in first.categories]
        lines = [_line(first, index, label) for index, label in enumerate(answers or ["Mean"])]
    bases = {"Rows": [*first.rows, first.rows.sum()]}
    if findings.description and is_weighted(findings.description):
        bases["Effective rows"] = [*first.bases, first.overall_base]
    for name, sizes in bases.items() if shows_bases else ():
        lines.append(Line(name, [Cell(f"{size:,.0f}") for size in sizes], is_base=True))
    verdict = tag("p.note", _verdict(first)) if len(crosstabs) == 1 else None
    return block(heading, verdict, cross_table(findings, lines), n_lines=len(lines))


def _verdict(crosstab: Crosstab) -> Child:
    figures = crosstab.verdict[0].upper() + crosstab.verdict[1:] + "."
    if math.isnan(crosstab.p_value) or math.isnan(crosstab.effect):
        return figures
    if crosstab.is_number:
        effect = math.sqrt(crosstab.effect / max(1 - crosstab.effect, 1e-12))
    else:
        effect = crosstab.effect * math.sqrt(min(crosstab.values.shape) - 1)
    medium, large = _EFFECTS_OF_MEANS if crosstab.is_number else _EFFECTS_OF_SHARES
    size = "large" if effect >= large else "moderate" if effect >= medium else "small"
    words = f"A {size} difference." if crosstab.p_value < LEVEL else "No clear difference."
    return [tag("b", words), " ", figures]


def _line(crosstab: Crosstab, index: int, label: Child) -> Line:
    def cell(value: float, direction: int = 0, is_thin: bool = False) -> Cell:
        share = math.nan if crosstab.is_number else value
        text = crosstab.figure(value) or NO_FIGURE
        return Cell(text, share, direction > 0, is_thin, _MARKS[direction])

    parts = (
        part[:, index].tolist() for part in (crosstab.values, crosstab.directions, crosstab.is_thin)
    )
    return Line(label, [*map(cell, *parts), cell(float(crosstab.overall[index]))])
