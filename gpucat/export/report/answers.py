"""The section that sets the clusters side by side, question by question."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from gpucat.codebook.columns import YES
from gpucat.explain.breakdown import Categories, Numbers
from gpucat.explain.description import SMALLEST_BASE
from gpucat.explain.questions import Question
from gpucat.export.report.answer_lines import (
    NOTABLE_SHARE,
    answer_lines,
    base_lines,
    commonness,
    held,
    most_lines,
    share_line,
)
from gpucat.export.report.cross_table import Line, block, cross_table
from gpucat.export.report.findings import Findings
from gpucat.export.report.grids import Grid, grid_key, grid_lines
from gpucat.export.report.markup import (
    MOST_FOLDED,
    Child,
    answer,
    fold,
    folded,
    not_shown,
    quoted,
    section,
    tag,
)

_N_OPEN = 8
_MOST_CELLS = 30_000
_MOST_ITEMS, _CELLS_PER_ITEM = 100, 12


def side_by_side(findings: Findings) -> Element:
    noun = findings.noun
    caption: Child = [
        f"Each figure is the share of a cluster that has the answer. The {noun}s in which the "
        "clusters differ most come first. ",
        tag("b", "Bold"),
        f" is at least {NOTABLE_SHARE * 100:.0f} points above all rows, and a figure in brackets "
        f"rests on fewer than {SMALLEST_BASE} rows. These {noun}s made the clusters, so their "
        "differences are not tested.",
    ]

    def draw(questions: Sequence[Question]) -> Child:
        return [_block(findings, question) for question in questions]

    tables = folded(findings.questions, _N_OPEN, draw, noun, _n_that_fit(findings))
    return section("side-by-side", "Side by side", caption, tables)


def _shown_items(findings: Findings, question: Question) -> list[Categories | Numbers]:
    """Only its most telling items, if it has too many."""
    most = max(3, min(_MOST_ITEMS, _MOST_CELLS // (_CELLS_PER_ITEM * findings.k)))
    best = sorted(question.columns, key=lambda column: -findings.importance[column.name])[:most]
    return [column for column in question.columns if column in best]


def _n_that_fit(findings: Findings) -> int:
    n_cells = 0
    for index, question in enumerate(findings.questions[:MOST_FOLDED]):
        items = _shown_items(findings, question)
        n_lines = sum(map(most_lines, items))
        n_cells += (findings.k + 2) * (n_lines + 2)  # with the labels, the headings and the bases
        if n_cells > _MOST_CELLS:
            return max(index, 3)
    return MOST_FOLDED


def _block(findings: Findings, question: Question) -> Element:
    columns = _shown_items(findings, question)
    base = base_lines(findings, columns)
    categories = [column for column in columns if isinstance(column, Categories)]
    above: Child = None
    below: Child = None
    if not question.has_items:
        lines = answer_lines(findings, columns[0], commonness(categories))
    elif grid := Grid.of(columns):
        lines, above = grid_lines(findings, grid), grid_key(grid)
        in_full = _in_full(findings, columns)
        below = fold("Every answer in figures", cross_table(findings, in_full), is_printed=False)
    elif len(boxes := [column for column in categories if column.is_tick_box]) == len(columns):
        above = tag("p.note", "The share that ticked each.")
        boxes.sort(key=lambda box: -round(box.overall[YES], 9))
        lines = [_line_of(findings, box, box.category(YES)) for box in boxes]
    elif len(categories) == len(columns) and (side := _shared_side(categories)) is not None:
        above = tag("p.note", "The share that gave ", tag("b", "“", answer(side), "”"), ".")
        lines = [_line_of(findings, column, side) for column in categories]
    else:
        lines, base = _in_full(findings, columns), []
    table = cross_table(findings, lines + base)
    left_out = not_shown(len(question.columns) - len(columns), "item")
    return block(_heading(question), above, table, below, left_out, n_lines=len(lines))


def _heading(question: Question) -> Child:
    """With the names in the file too, where labels stand for them."""
    first, last = question.columns[0], question.columns[-1]
    names = " to ".join(dict.fromkeys([first.name, last.name]))
    is_labelled = first.title != first.name and question.text not in first.name
    return [quoted(question.text), [" ", tag("small", quoted(names))] if is_labelled else None]


def _shared_side(columns: Sequence[Categories]) -> object:
    """If all items have the same two answers, the one to show: the other is what is left."""
    both = dict.fromkeys(c.category(q) for c in columns for q in held(c))
    if len(both) != 2 or None in both:
        return None
    is_yes = [str(value).casefold() in ("yes", "y", "true", "1", "1.0") for value in both]
    return list(both)[is_yes == [False, True]]


def _line_of(findings: Findings, column: Categories, value: object) -> Line:
    label = quoted(column.wording.item)
    places = [q for q in range(len(column.values)) if column.category(q) == value]
    return share_line(findings, column, places, label)


def _in_full(findings: Findings, columns: Sequence[Categories | Numbers]) -> list[Line]:
    """Each item as a heading, and all its answers under it."""
    common = commonness([column for column in columns if isinstance(column, Categories)])
    lines = []
    for column in columns:
        lines.append(Line(quoted(column.wording.item)))
        lines += [*answer_lines(findings, column, common), *base_lines(findings, [column])]
    return lines
