"""A table with a row for each answer, where a row for each person is needed."""

import re
from collections.abc import Sequence
from itertools import permutations

import numpy as np

from gpucat.codebook.draft import Draft
from gpucat.codebook.roles.names import words_of

_MOST_COLUMNS = 12
_FEWEST_PEOPLE, _FEWEST_QUESTIONS = 10, 3
_MOST_OTHER_COLUMNS = 3
_QUESTION = re.compile(r"\b(question|item|variable|attribute|measure|field|key|q|qid|var|name)\b")
_ANSWER = re.compile(r"\b(answer|value|response|score|rating|choice|result|reply|val)\b")


def long_form_message(drafts: Sequence[Draft], n_rows: int) -> str | None:
    """Say so if each pair of a person and a question has one row, and a third column its answer."""
    if not 3 <= len(drafts) <= _MOST_COLUMNS:
        return None
    for person, question in permutations(drafts, 2):
        n_people, n_questions = person.n_distinct, question.n_distinct
        is_grid = 0.98 * n_rows <= n_people * n_questions <= 3 * n_rows
        if not (is_grid and n_people >= _FEWEST_PEOPLE and n_questions >= _FEWEST_QUESTIONS):
            continue
        if 2 * n_people > n_rows or _n_pairs(person, question) < 0.98 * len(person.sample.ids):
            continue
        n_seen = len(np.unique(person.sample.ids))
        others = [d for d in drafts if d not in (person, question) and _n_pairs(person, d) > n_seen]
        answers = [draft for draft in others if _is_answer(draft, question)]
        if answers and len(others) <= _MOST_OTHER_COLUMNS:
            names = f"index={person.name!r}, columns={question.name!r}, values={answers[0].name!r}"
            return (
                f"The table seems to be in long form, with a row for each {person.name!r} and "
                f"{question.name!r}, so these clusters group answers and not people. Pivot it to "
                f"wide form first, with one row per person; in pandas, frame.pivot({names})."
            )
    return None


def _n_pairs(first: Draft, second: Draft) -> int:
    ids, others = first.sample.ids.astype(np.int64), second.sample.ids
    return len(np.unique(ids * (others.max() + 2) + others))


def _is_answer(draft: Draft, question: Draft) -> bool:
    """Each question has answers of its own, or else the two names say what the columns are."""
    if _QUESTION.search(words_of(question.name)) and _ANSWER.search(words_of(draft.name)):
        return True
    n_answers, n_questions = draft.n_distinct, question.n_distinct
    n_pairs = _n_pairs(question, draft)
    is_worded = question.numbers is None and 5 * n_pairs <= len(draft.sample.ids)
    return is_worded and 1.5 * n_questions <= n_pairs <= 0.6 * n_answers * n_questions
