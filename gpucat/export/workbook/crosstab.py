"""The table that market researchers expect: every answer by cluster, with bases and marks."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from gpucat.codebook.columns import YES
from gpucat.explain.description import (
    THIN,
    Crosstab,
    method_note,
    notes_of,
    thin_note,
)
from gpucat.export.report import Findings
from gpucat.export.workbook.sheet import (
    BAND,
    FRACTION,
    HEADER,
    P_VALUE,
    QUIET,
    RIGHT,
    Cell,
    Sheet,
    Style,
)
from gpucat.text import category_name

_MARKS = {1: "▲", -1: "▼"}
_FILLS = {1: {"bg_color": "#D3E4F5"}, -1: {"bg_color": "#FBE3C8"}}
_NO_MARK = "_ _▲"  # in a number format, as much space as a mark takes
_LARGE_SHARE_GAP, _LARGE_MEAN_GAP = 0.15, 0.3
_NARROWEST, _WIDEST = 13, 20
_INDENTED = {"align": "left", "indent": 1}


def write_crosstab(sheet: Sheet, findings: Findings, clustered: Sequence[Crosstab]) -> None:
    titles, sizes, description = findings.names, findings.breakdown.sizes, findings.description
    longest_word = max(len(word) for title in titles for word in title.split())
    width = min(max(_NARROWEST, longest_word + 4), _WIDEST)
    sheet.lay_out([52, _NARROWEST, *[width] * len(titles), 10, 10])
    headings = (Cell(text, {**RIGHT, "indent": 1}) for text in ("Total", *titles))
    sheet.add(Cell(), *headings, Cell("p-value", RIGHT), Cell("Effect", RIGHT), style=HEADER)
    shares = (Cell(share, _format("0%")) for share in (1, *(sizes / sizes.sum())))
    sheet.add(Cell("Share of all rows"), *shares, Cell(), Cell(), style=BAND)
    sheet.freeze(1)
    is_weighted = findings.is_weighted
    if description:
        sheet.add_section("Who is in each cluster")
        sheet.add_text(
            f"{_MARKS[1]} and {_MARKS[-1]} mark a cluster that is higher or lower than the rest. "
            f"{method_note(description)} The p-value is that of a chi-square test, and the effect "
            "is Cramér's V; for a mean, they are of an F test, and eta squared.",
            QUIET,
        )
        _write_questions(sheet, findings.crosstabs, is_weighted)
    sheet.add_section("The columns that the clusters were made from")
    sheet.add_text(
        "These have no tests: the clusters were made to differ in them, so a test would find a "
        "difference even in noise. Shading shows a gap from the total of "
        f"{100 * _LARGE_SHARE_GAP:.0f} points, or for a mean {_LARGE_MEAN_GAP} standard "
        "deviations: blue is higher, orange lower. The effect is Cramér's V, or for a mean eta "
        "squared.",
        QUIET,
    )
    _write_questions(sheet, clustered, is_weighted)
    sheet.add_section("Notes")
    for note in (thin_note(f"The sign {THIN}"), *(notes_of(description) if description else ())):
        sheet.add_text(note, QUIET)


def mean_format(deviation: float) -> str:
    """With the digits that show a hundredth of the column's standard deviation."""
    if not 1e-6 <= deviation < 1e9:
        return "0.00E+00" if deviation else "#,##0.00"
    return f"#,##0.{'0' * (2 - math.floor(math.log10(deviation)))}".rstrip(".")


def _format(code: str, mark: str = "") -> Style:
    """A mark is part of the format, so the cell stays a number."""
    return {"num_format": code + (f'" {mark}"' if mark else _NO_MARK), **RIGHT}


def _write_questions(sheet: Sheet, crosstabs: Sequence[Crosstab], is_weighted: bool) -> None:
    """The items of one question stand under it once."""

    def question(crosstab: Crosstab) -> object:
        return crosstab.wording.brief if crosstab.wording.item else id(crosstab)

    for heading, members in groupby(crosstabs, question):
        items = list(members)
        if items[0] is not crosstabs[0]:  # which stays with the section's heading
            sheet.begin_block()
        if isinstance(heading, str):
            sheet.add_text(heading, BAND)
        for crosstab, following in zip(items, [*items[1:], None], strict=True):
            if crosstab is not items[0] and not crosstab.is_tick_box:
                sheet.begin_block()
            _write_answers(sheet, crosstab)
            is_list = crosstab.is_tick_box and following is not None and following.is_tick_box
            if not (is_list and following and np.allclose(crosstab.weights, following.weights)):
                for name, sizes in _bases(crosstab, is_weighted):
                    cells = (Cell(size, _format("#,##0")) for size in sizes)
                    sheet.add(Cell(name, _INDENTED), *cells, style={**QUIET, "font_size": 9})


def _write_answers(sheet: Sheet, crosstab: Crosstab) -> None:
    item, k = crosstab.wording.item, len(crosstab.values)
    test = Cell(crosstab.p_value, P_VALUE), Cell(crosstab.effect, FRACTION)
    if item and crosstab.is_tick_box:
        sheet.add(Cell(item, _INDENTED), *_figures(crosstab, YES), *test)
        return
    style = {"bold": True} if item else BAND
    sheet.add(Cell(item or crosstab.title, span=k + 2), *test, style=style)
    for index, answer in enumerate(map(category_name, crosstab.categories or ["Mean"])):
        sheet.add(Cell(answer, _INDENTED), *_figures(crosstab, index))


def _figures(crosstab: Crosstab, index: int) -> Iterator[Cell]:
    code = mean_format(crosstab.deviation) if crosstab.is_number else "0%"
    overall, values = crosstab.overall[index], crosstab.values[:, index]
    yield Cell(overall, _format(code))
    large = _LARGE_MEAN_GAP * crosstab.deviation if crosstab.is_number else _LARGE_SHARE_GAP
    cells = zip(values, crosstab.directions[:, index], crosstab.is_thin[:, index], strict=True)
    for value, direction, is_thin in cells:
        mark, shade = _MARKS.get(direction, "") + THIN * bool(is_thin), direction
        if crosstab.is_clustered and not is_thin and abs(value - overall) >= large:
            shade = np.sign(value - overall)
        thin = {**QUIET, "italic": True} if is_thin else {}
        style = _format(code, mark) if mark != THIN else {"num_format": f'{code}" {THIN}"_ '}
        yield Cell(value, {**style, **_FILLS.get(shade, {}), **thin})


def _bases(crosstab: Crosstab, is_weighted: bool) -> Iterator[tuple[str, list[float]]]:
    rows, weights = crosstab.rows, crosstab.weights
    has_rows = not np.isnan(rows).any()
    if is_weighted and has_rows:
        yield "Unweighted base", [rows.sum(), *rows]
    yield "Weighted base" if is_weighted else "Base", [weights.sum(), *weights]
    if is_weighted and not crosstab.is_clustered:
        yield "Effective base", [crosstab.overall_base, *crosstab.bases]
