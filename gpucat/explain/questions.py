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
    """Those in which the clusters differ most come first."""
    groups: dict[str | int, list[Categories | Numbers]] = {}
    for index, column in enumerate(breakdown.columns):
        key = column.wording.question if column.wording.item else index
        groups.setdefault(key, []).append(column)
    questions = (
        Question(own[0].wording.question, own, max(importance[column.name] for column in own))
        for own in groups.values()
    )
    return sorted(questions, key=lambda question: -round(question.importance, 9))
