"""Values that an export writes where a question was not asked, such as "No internet service"."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from gpucat.codebook.draft import Draft
from gpucat.codebook.matching import match_key
from gpucat.codebook.roles.wordings import NO_ANSWER, PLAIN_MARKS
from gpucat.readers.values import as_number, looks_blank

_FEWEST_ROWS, _FEWEST_HOLDERS = 100, 10
_RAREST = 0.02  # a rarer value cannot make a cluster
_MOST_LEVELS = 64
_DENIAL = re.compile(r"(?i)(no|not|non|none|never|without|does not|doesn't|did not|has no) \w.*")


def worded_fillers(draft: Draft) -> list[Any]:
    """The values whose wording or code says that there is no answer."""
    values, is_short = draft.values, len(draft.values) <= _MOST_LEVELS
    if values.dtype != object:
        has_negatives = values.dtype.kind in "if" and len(values) and values[0] < 0
        return _negative_codes(values.tolist()) if has_negatives and is_short else []
    common = (values if is_short else values[draft.weights >= _FEWEST_HOLDERS]).tolist()
    fillers = [value for value in common if _says_no_answer(value)]
    if is_short:
        fillers += _negative_codes([value for value in common if value not in fillers])
    return fillers if len(fillers) < len(values) - 1 or all(map(looks_blank, fillers)) else []


def _says_no_answer(value: Any) -> bool:
    if not isinstance(value, str):
        return False
    text = value.strip().casefold().translate(PLAIN_MARKS)
    return looks_blank(value) or NO_ANSWER.fullmatch(text) is not None


def _negative_codes(values: Sequence[Any]) -> list[Any]:
    """Such as -1 or -99 among codes that count from 1. On a scale from -2 to 2 there is a 0."""
    numbers = [as_number(value) for value in values]
    if any(number is None or number % 1 for number in numbers):
        return []
    answers = [number for number in numbers if number >= 0]
    negative = [value for value, number in zip(values, numbers, strict=True) if number < 0]
    is_mirrored = len(negative) > 1 and {-n for n in numbers if n < 0} == set(answers)
    has_gap = -1 not in numbers or 0 not in numbers
    return negative if len(answers) > 1 and has_gap and not is_mirrored else []


def find_routed_fillers(drafts: Sequence[Draft]) -> set[Draft]:
    """Read as blank a value that several columns hold on exactly the same rows.

    The answer that caused it then counts once. If no column holds that answer, the first of them
    keeps the value. Return the columns that were changed.
    """
    drafts = [d for d in drafts if d.entry.role != "multi_select" and not d.is_sampled]
    if not drafts or (n_rows := len(drafts[0].sample.ids)) < _FEWEST_ROWS:
        return set()
    # Sums of these are exact, and equal only for the same set of rows.
    marks = np.random.default_rng(0).integers(1, 2**40, n_rows).astype(np.float64)
    holders: dict[float, list[tuple[Draft, Any]]] = defaultdict(list)
    row_sets: dict[Draft, frozenset[float]] = {}
    for draft in drafts:
        ids, levels = draft.sample.ids + 1, draft.sample.levels
        sums = np.bincount(ids, marks)[1:]
        [common] = np.nonzero(np.bincount(ids)[1:] >= max(_FEWEST_HOLDERS, _RAREST * n_rows))
        row_sets[draft] = frozenset(sums[sums > 0].tolist())
        for mark, value in zip(sums[common].tolist(), levels[common].tolist(), strict=True):
            holders[mark].append((draft, value))
    shared = (same_rows for same_rows in holders.values() if len(same_rows) > 1)
    return {draft for same_rows in shared for draft in _settle(same_rows, row_sets)}


def _settle(
    same_rows: list[tuple[Draft, Any]], row_sets: dict[Draft, frozenset[float]]
) -> set[Draft]:
    by_value: dict[Hashable, list[tuple[Draft, Any]]] = defaultdict(list)
    for draft, value in same_rows:
        has_other_answers = len(row_sets[draft]) > 2
        is_open = draft.entry.blank is None and draft.entry.role != "tick_box"
        if has_other_answers and is_open and not _says_no_answer(value):  # those count as blanks
            by_value[match_key(value)].append((draft, value))
    ignoring: set[Draft] = set()
    for filled in by_value.values():
        value, columns = filled[0][1], [draft for draft, _ in filled]
        gates = [
            (d, v)
            for d, v in same_rows
            if d not in {*columns, *ignoring} and not _says_no_answer(v)
        ]
        n_distinct = len({row_sets[draft] for draft in columns} - {row_sets[d] for d, _ in gates})
        if n_distinct < _columns_needed(value, bool(gates)):
            continue
        gate, answer = gates[0] if gates else filled.pop(0)
        for draft, own in filled:
            draft.add_blanks([own])
            why = f"{own!r} is ignored, as it only repeats that {gate.name!r} is {answer!r}"
            draft.amend(reason=f"{draft.entry.reason}; {why}")
            ignoring.add(draft)
    return ignoring


def _columns_needed(value: Any, has_gate: bool) -> float:
    """Short codes go together in any well-separated clusters, so they need more evidence."""
    if (number := as_number(value)) is not None:
        is_sentinel = number < 0 or re.fullmatch(r"9*[789]", f"{number:.0f}") is not None
        return 3 if is_sentinel or (number == 0 and has_gate) else np.inf
    if _DENIAL.fullmatch(text := str(value).strip()):
        return 1 if has_gate else 2
    return 2 if " " in text and has_gate else 3 if len(text) > 1 else np.inf
