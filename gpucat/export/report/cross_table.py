"""A table with a column for each cluster, whose cells are figures drawn over their own bars."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from gpucat.export.report.findings import Findings
from gpucat.export.report.markup import Child, quoted, tag
from gpucat.text import percent

NO_FIGURE = "\N{EN DASH}"
_MOST_ACROSS = 10  # clusters, which is as many as a printed page holds


@dataclass(frozen=True)
class Cell:
    """`share` is the length of its bar. `stack` draws all the answers of a scale."""

    text: str
    share: float = math.nan
    is_high: bool = False
    is_thin: bool = False
    mark: str = ""
    stack: Element | None = None


@dataclass(frozen=True)
class Line:
    """A cell for each cluster, and last one for all rows. With none, it heads the next lines."""

    label: Child
    cells: Sequence[Cell] = ()
    is_base: bool = False


def share_text(share: float) -> str:
    return NO_FIGURE if math.isnan(share) else percent(min(share, 1.0))


def cross_table(findings: Findings, lines: Sequence[Line]) -> Child:
    """Many clusters are dealt evenly into several tables."""
    k = findings.k
    across = math.ceil(k / math.ceil(k / _MOST_ACROSS))
    return [
        _table(findings, lines, [*range(start, min(start + across, k)), k])
        for start in range(0, k, across)
    ]


def block(heading: Child, *body: Child, n_lines: int) -> Element:
    """One question. A short one is kept on one printed page."""
    return tag("div.question" if n_lines > 16 else "div.question.short", tag("h3", heading), body)


def _table(findings: Findings, lines: Sequence[Line], shown: list[int]) -> Element:
    names = (tag("th", quoted(findings.names[label]), scope="col") for label in shown[:-1])
    head = tag("thead", tag("tr", tag("td"), names, tag("th", "All", scope="col")))
    body = tag("tbody", (_row(line, shown) for line in lines))
    # On a narrow screen the table scrolls before its figures would overlap.
    widest = max((_width(cell) for line in lines for cell in line.cells), default=0)
    style = f"--n:{len(shown)};--chars:{widest}"
    return tag("div.scroll", tag("table.cross", head, body, style=style))


def _width(cell: Cell) -> int:
    return len(cell.text) + len(cell.mark) + cell.is_thin


def _row(line: Line, shown: list[int]) -> Element:
    if not line.cells:
        return tag("tr.item", tag("th", line.label, colspan=len(shown) + 1))
    cells = [_cell(line.cells[index]) for index in shown]
    return tag("tr.base" if line.is_base else "tr", tag("th", line.label, scope="row"), cells)


def _cell(cell: Cell) -> Element:
    # Set directly, since a page has thousands of cells and none holds a user's text.
    node = Element("td")
    node.text = f"({cell.text})" if cell.is_thin and cell.text != NO_FIGURE else cell.text
    if cell.is_high:
        node.set("class", "high")
    if cell.share >= 0.005:
        node.set("style", f"--s:{cell.share:.0%}")
    if cell.mark:
        node.append(tag("small", cell.mark))
    if cell.stack is not None:
        node.append(cell.stack)
    return node
