"""Where a printed sheet's pages end, so that none ends inside a question."""

from collections.abc import Sequence
from itertools import pairwise

_PAGE_WIDTH = 770  # points of a landscape A4, within its margins
_PAGE_HEIGHT = 460  # less 5%, since the scale is only estimated
_POINTS_PER_CHARACTER = 5.35
_MOST_BREAKS = 1023


class Pages:
    """The first `n_repeated` rows head every page."""

    def __init__(self) -> None:
        self.n_repeated, self._scale = 0, 1.0
        self._heights: list[float] = []
        self._blocks: list[int] = []

    def fit_width(self, widths: Sequence[float]) -> None:
        self._scale = min(1.0, _PAGE_WIDTH / (sum(widths) * _POINTS_PER_CHARACTER))

    def add(self, height: float) -> None:
        self._heights.append(height)

    def begin_block(self) -> None:
        self._blocks.append(len(self._heights))

    def breaks(self) -> list[int]:
        """The rows that begin a page."""
        heights, used, found = self._heights, 0.0, []
        room = _PAGE_HEIGHT / self._scale - sum(heights[: self.n_repeated])
        for start, stop in pairwise([self.n_repeated, *self._blocks, len(heights)]):
            is_kept_whole = (needed := sum(heights[start:stop])) <= room
            for row in range(start, stop):
                if (
                    used
                    and used + (needed if is_kept_whole and row == start else heights[row]) > room
                ):
                    found.append(row)
                    used = 0.0
                used += heights[row]
        return found[:_MOST_BREAKS]
