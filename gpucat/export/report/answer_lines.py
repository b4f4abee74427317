"""The lines of the table of a column that was clustered on."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from gpucat.codebook.columns import YES
from gpucat.explain.breakdown import Categories, Numbers
from gpucat.explain.description import SMALLEST_BASE
from gpucat.explain.traits import NOTABLE_GAP
from gpucat.export.report.cross_table import NO_FIGURE, Cell, Line, share_text
from gpucat.export.report.findings import Findings
from gpucat.export.report.markup import Child, answer
from gpucat.readers.values import as_number
from gpucat.text import counted, measured

NOTABLE_SHARE = 0.1
NEARLY_ALL = 0.9
_MOST_ANSWERS = 12


def held(column: Categories) -> list[int]:
    """The answers that some row gave, and all of a scale."""
    totals = column.counts.sum(axis=0).tolist()
    return [q for q, total in enumerate(totals) if total or q < column.n_levels]


def is_coded(column: Categories) -> bool:
    """Whether its answers are numbers, whose order means something even if it is no scale."""
    values = (column.category(q) for q in held(column))
    return all(value is None or as_number(value) is not None for value in values)


def commonness(columns: Sequence[Categories]) -> dict[Hashable, float]:
    """Of each answer in a whole question, so that all its items list their answers alike."""
    totals: dict[Hashable, float] = defaultdict(float)
    for column in columns:
        for q, share in enumerate(column.overall.round(9).tolist()):
            totals[column.category(q)] += share
    return totals


def answer_lines(
    findings: Findings, column: Categories | Numbers, common: Mapping[Hashable, float]
) -> list[Line]:
    """A scale in its order, and other answers from the commonest down. Blanks come last."""
    if isinstance(column, Numbers):
        return [mean_line(findings, column, "Mean")]
    if column.is_tick_box:
        return [share_line(findings, column, [YES], "Ticked")]
    off_scale = [q for q in held(column) if q >= column.n_levels]
    blanks = [q for q in off_scale[-1:] if column.category(q) is None]
    loose, rare = off_scale[: len(off_scale) - len(blanks)], []
    if len(loose) > _MOST_ANSWERS + 1:
        peaks = np.nan_to_num(column.shares).max(axis=0)
        loose.sort(key=lambda q: -peaks[q])
        loose, rare = sorted(loose[:_MOST_ANSWERS]), loose[_MOST_ANSWERS:]
    if len(loose) > 2 and not is_coded(column):
        loose.sort(key=lambda q: -common[column.category(q)])

    def lines(answers: list[int]) -> list[Line]:
        return [share_line(findings, column, [q], answer(column.category(q))) for q in answers]

    pooled = (
        [share_line(findings, column, rare, counted(len(rare), "other answer"))] if rare else []
    )
    return [*lines([*range(column.n_levels), *loose]), *pooled, *lines(blanks)]


def most_lines(column: Categories | Numbers) -> int:
    if isinstance(column, Numbers) or column.is_tick_box:
        return 1
    return min(len(column.values), column.n_levels + _MOST_ANSWERS + 2)


def share_line(findings: Findings, column: Categories, answers: list[int], label: Child) -> Line:
    """The share that gave any of the `answers`."""
    overall = float(column.overall[answers].sum())
    shares = column.shares[:, answers].sum(axis=1).tolist()
    cells = [
        Cell(share_text(share), share, round(share - overall, 9) >= NOTABLE_SHARE, is_thin)
        for share, is_thin in zip(shares, _thin(findings, column), strict=True)
    ]
    return Line(label, [*cells, Cell(share_text(overall), overall)])


def mean_line(findings: Findings, column: Numbers, label: Child) -> Line:
    def text(mean: float) -> str:
        return NO_FIGURE if np.isnan(mean) else measured(mean, column.deviation)

    own = zip(column.means.tolist(), column.gaps.tolist(), _thin(findings, column), strict=True)
    cells = [Cell(text(mean), is_high=gap >= NOTABLE_GAP, is_thin=thin) for mean, gap, thin in own]
    return Line(label, [*cells, Cell(text(column.overall if column.cells.any() else np.nan))])


def base_lines(findings: Findings, columns: list[Categories | Numbers]) -> list[Line]:
    """How much of each cluster answered, unless nearly all did."""
    sizes, weights = findings.breakdown.sizes, np.array([column.cells for column in columns])
    sizes = np.append(sizes, sizes.sum())
    shares = np.c_[weights, weights.sum(axis=1)] / np.where(sizes > 0, sizes, np.nan)
    if not (shares < NEARLY_ALL).any():
        return []
    is_uneven = (np.ptp(shares, axis=0) > 1 - NEARLY_ALL).any()
    label = "Least share who answered" if is_uneven else "Share who answered"
    least = shares.min(axis=0).tolist()
    return [Line(label, [Cell(share_text(share)) for share in least], is_base=True)]


def _thin(findings: Findings, column: Categories | Numbers) -> list[bool]:
    thin: list[bool] = (findings.as_rows(column.cells).round() < SMALLEST_BASE).tolist()
    return thin
