"""A breakdown's columns, gathered under their questions."""

from collections.abc import Mapping
from dataclasses import dataclass

from gpucat.explain.breakdown import Breakdown, Categories, Numbers


@dataclass(frozen=True, eq=False)
class Question:
    """`columns` are in the table's order, and `importance` is the highest of theirs."""

    text: str
    columns: list[Categories | Numbers]
    importance: float

    @property
    def brief(self) -> str:
        return self.columns[0].wording.brief

    @property
    def has_items(self) -> bool:
        return bool(self.columns[0].wording.item)


def ranked_questions(breakdown: Breakdown, importance: Mapping[str, float]) -> list[Question]:
    """Those in which the clusters differ most come first, unless few rows answered them."""
    groups: dict[str | int, list[Categories | Numbers]] = {}
    for index, column in enumerate(breakdown.columns):
        key = column.wording.question if column.wording.item else index
        groups.setdefault(key, []).append(column)
    questions = (
        Question(own[0].wording.question, own, max(importance[column.name] for column in own))
        for own in groups.values()
    )
    total = breakdown.sizes.sum()

    def claim(question: Question) -> float:
        return round(max(importance[c.name] * c.cells.sum() / total for c in question.columns), 9)

    return sorted(questions, key=claim, reverse=True)
