"""The rows that survey tools put between the names and the first respondent.

A row is judged by how unlike the rows below it is. One ordinary answer makes it a respondent.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, takewhile

from gpucat.readers.declared import Declared
from gpucat.readers.values import MISSING

_CLEAR = 3.0  # log odds, and the most that one column can give
_IMPORT_ID = re.compile(r"""\{\s*["']import\w*["']\s*:.*\}""", re.I | re.S)
_UNNAMED = re.compile(r"Unnamed: \d+|\.\.\.\d+")  # a blank name, once pandas or R has saved it
_CODED = re.compile(r"\S*\d\S*|[\d\s:/.,+TZ-]*\d[\d\s:/.,+TZ-]*(?:[AP]M)?", re.I)
_SHORT_NAME = re.compile(r"[A-Za-z]{1,4}_?\d[\w.#]*")
_PLACEHOLDER = re.compile(
    r"(?:open[- ]ended )?(?:response|answer)|(?:offene )?antwort|respuesta(?: abierta)?"
    r"|réponse(?: ouverte)?|resposta(?: aberta)?|risposta(?: aperta)?",
    re.I,
)


@dataclass(frozen=True)
class Subheader:
    """`names` and `declared` have an item for each column."""

    n_rows: int
    names: list[str]
    declared: list[Declared]
    note: str


@dataclass(frozen=True)
class _Column:
    name: str
    cell: str  # in the row that is in doubt
    values: Counter[str]  # below it, without the missing ones
    n_rows: int

    @property
    def recurs(self) -> bool:
        return self.cell in self.values

    @property
    def is_tick_box(self) -> bool:
        return list(self.values) == [self.cell]

    @property
    def is_coded(self) -> bool:
        """Whether it holds numbers, dates or identifiers."""
        some = list(self.values)[:50]
        return 2 * sum(bool(_CODED.fullmatch(value)) for value in some) > len(some)

    @property
    def is_ordinary(self) -> bool:
        like_the_rest = self.cell != self.name and _CODED.fullmatch(self.cell) and self.is_coded
        return self.recurs or bool(like_the_rest)

    @property
    def lacks_its_id(self) -> bool:
        is_unique = self.values.total() == self.n_rows and len(self.values) > 0.9 * self.n_rows
        return not self.cell and self.n_rows >= 3 and is_unique and self.is_coded

    @property
    def echoes(self) -> bool:
        return re.sub(r"[\W_]", "", self.cell).lower() == re.sub(r"[\W_]", "", self.name).lower()

    @property
    def surprise(self) -> float:
        """Rough log odds against a respondent giving this answer."""
        if self.cell in MISSING or self.is_ordinary or not self.values:
            return 0.0
        if self.is_coded:
            return min(_CLEAR, math.log(self.values.total() + 1))
        once = sum(count == 1 for count in self.values.values())
        return min(_CLEAR, math.log((self.values.total() + 1) / (once + 1)))


def import_ids(names: Sequence[str], rows: Sequence[Sequence[str]]) -> Subheader | None:
    """Qualtrics' text files end their header with a row that nothing else looks like."""
    for index, row in enumerate(rows[:2]):
        filled = list(filter(None, map(str.strip, row)))
        if 2 * sum(bool(_IMPORT_ID.fullmatch(cell)) for cell in filled) > len(filled):
            wording = rows[0] if index and len(rows[0]) == len(names) else [""] * len(names)
            what = "two rows of questions and IDs" if index else "row of IDs"
            note = f"Skipped the {what} that Qualtrics puts below the names."
            return Subheader(index + 1, list(names), _worded(names, wording), note)
    return None


def second_row(names: Sequence[str], rows: Sequence[Sequence[str]]) -> Subheader | None:
    """The first of `rows`, if it holds options or wording, and not answers."""
    if not rows or len(rows[0]) != len(names) or len(names) < 2:
        return None
    body = [row for row in rows[1:] if len(row) == len(names)]
    # Most files end here, after a look at a column or two.
    near = (
        i for i, cell in enumerate(rows[0])
        if cell.strip() not in MISSING and len({cell, *(r[i] for r in body[:50])} - {""}) > 1
        and any(r[i] == cell for r in body[:50])
    )  # fmt: skip
    if sum(1 for _ in zip(near, range(len(names) // 4 + 1), strict=False)) > len(names) // 4:
        return None
    columns = []
    for i, (name, cell) in enumerate(zip(names, rows[0], strict=True)):
        values = Counter(value for row in body if (value := row[i].strip()) not in MISSING)
        columns.append(_Column(name.strip(), cell.strip(), values, len(body)))
    if _holds_options(columns, _spans(names, rows[0])):
        return completed(names, rows[0])
    if _holds_wording(columns):
        note = "Took the second row for the questions' wording. If it is a record, set --header."
        return Subheader(1, list(names), _worded(names, rows[0]), note)
    return None


def completed(names: Sequence[str], options: Sequence[str]) -> Subheader:
    """SurveyMonkey's way: a question above its first column, and below it an option for each."""
    full, declared = list(names), [Declared()] * len(names)
    for span in _spans(names, options):
        question = names[span[0]].strip()
        for i in span:
            option = options[i].strip()
            is_bare = i == span[0] and (not option or _PLACEHOLDER.fullmatch(option))
            full[i] = question if is_bare else f"{question}: {option}"
            declared[i] = Declared(question=question)
    for i, name in enumerate(full):
        full[i] = name if name.strip() else options[i]
    note = (
        "The second row completes the names, as in SurveyMonkey. If it is a record, set --header."
    )
    return Subheader(1, full, declared, note)


def _spans(names: Sequence[str], options: Sequence[str]) -> list[list[int]]:
    """The positions of each question that has several columns."""
    spans: list[list[int]] = []
    for i, name in enumerate(map(str.strip, names)):
        is_blank = not name or _UNNAMED.fullmatch(name)
        follows = spans and spans[-1][-1] == i - 1 and options[i].strip()
        if follows and (is_blank or name == names[spans[-1][0]].strip()):
            spans[-1].append(i)
        elif not is_blank:
            spans.append([i])
    return [span for span in spans if len({options[i].strip() for i in span}) == len(span) > 1]


def _holds_options(columns: Sequence[_Column], spans: Sequence[Sequence[int]]) -> bool:
    spanned = {i for span in spans for i in span}
    alone = [column for i, column in enumerate(columns) if i not in spanned]
    options = [columns[i] for i in spanned]
    if any(column.is_ordinary and not column.is_tick_box for column in alone):
        return False
    # An option may be a number, or one of its own answers, but few are.
    answers = sum(column.is_ordinary and not column.is_tick_box for column in options)
    if 4 * answers > sum(bool(column.cell) for column in columns):
        return False
    odds = sum(column.surprise for column in columns)
    lacks_id = any(column.lacks_its_id for column in alone)
    said = [column for column in alone if column.cell and not column.recurs]
    known = sum(bool(_PLACEHOLDER.fullmatch(c.cell)) and not c.recurs for c in columns)
    if known and all(_PLACEHOLDER.fullmatch(column.cell) for column in said):
        return known > 1 or bool(spans) or lacks_id
    word, count = Counter(column.cell for column in said).most_common(1)[0] if said else ("", 0)
    # In another language, the placeholder is a word that nobody gave as an answer anywhere.
    has_placeholder = count > 1 and not any(word in column.values for column in columns)
    if not spans:
        return lacks_id and (has_placeholder or known > 1) and odds >= 2 * _CLEAR
    if any(column.is_tick_box for column in alone) and not (lacks_id or has_placeholder):
        return False
    # Only a header fills every box of a question whose columns have no names.
    boxes = sum(c.is_tick_box and c.values.total() < c.n_rows for c in options)
    if lacks_id:
        return odds + boxes >= 2 + answers * _CLEAR
    is_clear = columns[0].n_rows >= 10 and odds >= (2 + answers) * _CLEAR
    return is_clear and (has_placeholder or len(said) <= 1)


def _holds_wording(columns: Sequence[_Column]) -> bool:
    named = [column for column in columns if column.name]
    filled = [column for column in named if column.cell not in MISSING]
    if any(column.is_ordinary for column in columns) or len(filled) < max(2, 0.8 * len(named)):
        return False
    if 2 * len({c.cell for c in filled}) <= len(filled) or all(c.cell == c.name for c in filled):
        return False
    asks = ["?" in c.cell and not any("?" in value for value in c.values) for c in filled]
    restates = [c.echoes and bool(c.values) and (c.is_coded or " " in c.cell) for c in filled]
    odds = sum(
        _CLEAR if is_restated else max(column.surprise, is_asked * _CLEAR / 2)
        for column, is_asked, is_restated in zip(filled, asks, restates, strict=True)
    )
    # Rare answers are surprising too, so something must be there that no respondent gives.
    tops_an_id = any(c.is_coded and len(c.values) == c.n_rows >= 10 for c in filled)
    if not (any(restates) or 2 * sum(asks) >= len(filled) or tops_an_id):
        return False
    wordy = sum(
        c.echoes or "?" in c.cell or c.cell.count(" ") > 1 or bool(_SHORT_NAME.fullmatch(c.name))
        for c in filled
    )
    return odds >= 2.5 * _CLEAR and 2 * wordy >= len(filled)


def _worded(names: Sequence[str], wording: Sequence[str]) -> list[Declared]:
    labels = [" ".join(text.split()) for text in wording]
    questions: list[str | None] = []
    for _, run in groupby((label.split(" - ") for label in labels), key=lambda parts: parts[0]):
        stems = [parts[:-1] for parts in run]
        for i, stem in enumerate(stems):
            neighbours = stems[max(0, i - 1) : i] + stems[i + 1 : i + 2]
            shared = max((_shared(stem, other) for other in neighbours), key=len, default="")
            questions.append(shared or None)
    return [
        Declared(label if label and label != name.strip() else None, question)
        for name, label, question in zip(names, labels, questions, strict=True)
    ]


def _shared(ours: Sequence[str], theirs: Sequence[str]) -> str:
    pairs = takewhile(lambda pair: pair[0] == pair[1], zip(ours, theirs, strict=False))
    return " - ".join(part for part, _ in pairs)
