"""Statements that share one scale: a line for each, with every answer in a stacked bar."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

import numpy as np

from gpucat.arrays import HostArray
from gpucat.explain.breakdown import Categories, Numbers
from gpucat.export.report.answer_lines import held, is_coded, share_line
from gpucat.export.report.cross_table import Line
from gpucat.export.report.findings import Findings
from gpucat.export.report.markup import Child, answer, quoted, tag
from gpucat.readers.values import as_number

_MOST_STEPS = 11
_CLEARLY_MORE = 1.5
_LIGHTEST, _DARKEST = 88, 22  # per cent: steps differ in lightness, which grey keeps


@dataclass(frozen=True)
class Grid:
    """`steps` are the scale, lowest first, and `others` the answers that stand outside it."""

    columns: list[Categories]
    steps: list[Hashable]
    others: list[Hashable]

    @classmethod
    def of(cls, items: Sequence[Categories | Numbers]) -> "Grid | None":
        """None unless the items' answers all lie on the longest of their scales."""
        columns = [c for c in items if isinstance(c, Categories) and not c.is_tick_box]
        if len(columns) < max(len(items), 2) or any(column.is_binned for column in columns):
            return None
        scales = [_scale(column) for column in columns]
        steps = max(scales, key=len)
        fits = all(own and own == [step for step in steps if step in own] for own in scales)
        if not (fits and 2 < len(steps) <= _MOST_STEPS):
            return None
        answers = dict.fromkeys(column.category(q) for column in columns for q in held(column))
        return cls(columns, steps, [value for value in answers if value not in steps])

    def counted_steps(self) -> list[Hashable]:
        """The end of the scale whose share is the figure in each cell."""
        n = 1 if len(self.steps) < 4 else 2 if len(self.steps) < 9 else 3
        # A reader expects the top of a scale, or the first codes, unless the other end says more.
        ends = [self.steps[-n:], self.steps[:n]]
        usual, other = ends if self.columns[0].n_levels else ends[::-1]
        return other if self._spread(other) > _CLEARLY_MORE * self._spread(usual) else usual

    def _spread(self, steps: list[Hashable]) -> float:
        shares = [c.shares[:, _places(c, steps)].sum(axis=1) for c in self.columns]
        overall = [[c.overall[_places(c, steps)].sum()] for c in self.columns]
        return float(np.nansum(np.abs(np.subtract(shares, overall))))


def grid_lines(findings: Findings, grid: Grid) -> list[Line]:
    counted = grid.counted_steps()

    def line(column: Categories) -> Line:
        plain = share_line(findings, column, _places(column, counted), quoted(column.wording.item))
        shares = np.nan_to_num(np.vstack([column.shares, column.overall]))
        by_step = np.stack([shares[:, _places(column, [s])].sum(axis=1) for s in grid.steps], 1)
        pairs = zip(plain.cells, by_step.cumsum(axis=1), strict=True)
        cells = [replace(cell, share=0, stack=_stack(ends)) for cell, ends in pairs]
        return Line(plain.label, cells)

    return list(map(line, grid.columns))


def grid_key(grid: Grid) -> Child:
    shades = _shades(len(grid.steps))
    keys = [
        tag("span", tag("i.swatch", style=f"background:{shade}"), answer(step))
        for step, shade in zip(grid.steps, shades, strict=True)
    ]
    if grid.others:
        rest = answer(grid.others[0]) if len(grid.others) == 1 else "other answers"
        keys.append(tag("span", tag("i.swatch"), rest))
    counted: Child = [
        [" or " * bool(i), tag("b", "“", answer(step), "”")]
        for i, step in enumerate(grid.counted_steps())
    ]
    return [
        tag("p.legend", keys),
        tag("p.note", "The figure is the share that gave ", counted, "."),
    ]


def _scale(column: Categories) -> list[Hashable]:
    if column.n_levels:
        return [column.category(q) for q in range(column.n_levels)]
    values = [value for q in held(column) if (value := column.category(q)) is not None]
    return sorted(values, key=lambda value: as_number(value) or 0) if is_coded(column) else []


def _places(column: Categories, steps: list[Hashable]) -> list[int]:
    return [q for q in range(len(column.values)) if column.category(q) in steps]


def _shades(n: int) -> list[str]:
    return [
        f"hsl(210 55% {_LIGHTEST + (_DARKEST - _LIGHTEST) * i / (n - 1):.0f}%)" for i in range(n)
    ]


def _stack(ends: HostArray) -> Element:
    """What is left of the bar stays white, for the answers outside the scale."""
    pairs = zip(_shades(len(ends)), ends.tolist(), strict=True)
    stops = ",".join(f"{shade} 0 {end:.0%}" for shade, end in pairs)
    return tag("i.stack", style=f"background:linear-gradient(90deg,{stops},#fff 0)")
