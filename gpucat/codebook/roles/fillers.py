"""Values that an export writes where a question was not asked, such as "No internet service"."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.draft import Draft
from gpucat.codebook.matching import match_key
from gpucat.codebook.roles.wordings import NO_ANSWER, PLAIN_MARKS
from gpucat.codebook.sample import BLANK
from gpucat.readers.values import as_number, looks_blank

_FEWEST_ROWS, _FEWEST_HOLDERS = 60, 10
_RAREST = 0.02  # a rarer value cannot make a cluster
_MOST_LEVELS = 64
_NINES = re.compile(r"9*[789]|7{2,}|8{2,}")
_MOST_STRAYS = 0.02  # of the rows that hold a filler
_DENIAL = re.compile(r"(?i)(no|not|non|none|never|without|does not|doesn't|did not|has no) \w.*")


def worded_fillers(draft: Draft) -> list[Any]:
    """The values whose wording or code says that there is no answer."""
    values, is_short = draft.values, len(draft.values) <= _MOST_LEVELS
    if values.dtype != object:
        may_have_codes = values.dtype.kind in "iuf" and is_short and len(values) > 2
        is_plain = may_have_codes and values[0] >= 0 and values[-1] - values[0] < len(values)
        return _outlying_codes(values.tolist()) if may_have_codes and not is_plain else []
    common = (values if is_short else values[draft.weights >= _FEWEST_HOLDERS]).tolist()
    fillers = [value for value in common if _says_no_answer(value)]
    if is_short:
        if any(isinstance(value, str) and set(value) == {"+"} for value in common):
            fillers = [value for value in fillers if set(value) != {"-"}]  # a scale of signs
        fillers += _outlying_codes([value for value in common if value not in fillers])
    return fillers if len(fillers) < len(values) - 1 or all(map(looks_blank, fillers)) else []


def _says_no_answer(value: Any) -> bool:
    if not isinstance(value, str):
        return False
    text = value.strip().casefold().translate(PLAIN_MARKS)
    return looks_blank(value) or NO_ANSWER.fullmatch(text) is not None


def _outlying_codes(values: Sequence[Any]) -> list[Any]:
    """Such as -1 or 99 among codes that count from 1. On a scale from -2 to 2 there is a 0."""
    numbers = [as_number(value) for value in values]
    if any(number is None or number % 1 or abs(number) > 1e9 for number in numbers):
        return []
    answers = [number for number in numbers if number >= 0]
    negative = [value for value, number in zip(values, numbers, strict=True) if number < 0]
    is_mirrored = len(negative) > 1 and {-n for n in numbers if n < 0} == set(answers)
    has_gap = -1 not in numbers or 0 not in numbers
    plain = [number for number in answers if not _NINES.fullmatch(f"{number:.0f}")]
    far = max(plain, default=np.inf) * 1.4 + 1
    has_near_nines = any(number <= far for number in set(answers) - set(plain) if number > 9)
    beyond = (
        []
        if has_near_nines or len(plain) < 2
        else [v for v, n in zip(values, numbers, strict=True) if n > far]
    )
    return beyond + (negative if len(answers) > 1 and has_gap and not is_mirrored else [])


def find_routed_fillers(drafts: Sequence[Draft]) -> set[Draft]:
    """Read as blank a value that several columns hold on the same rows.

    The answer that caused it then counts once. If no column holds that answer, the first of them
    keeps the value. Return the columns that were changed.
    """
    drafts = [d for d in drafts if d.entry.role != "multi_select" and not d.is_sampled]
    if not drafts or (n_rows := len(drafts[0].sample.ids)) < _FEWEST_ROWS:
        return set()
    # Sums of these are exact, and equal only for the same set of rows.
    marks = np.random.default_rng(0).integers(1, 2**40, n_rows).astype(np.float64)
    holders: dict[float, list[tuple[Draft, Any]]] = defaultdict(list)
    blurred = _blurred_rows(drafts)
    row_sets: dict[Draft, frozenset[float]] = {}
    for draft in drafts:
        ids, levels = draft.sample.ids + 1, draft.sample.levels
        sums = np.bincount(ids, marks)[1:]
        [common] = np.nonzero(np.bincount(ids)[1:] >= max(_FEWEST_HOLDERS, _RAREST * n_rows))
        for level, rows in blurred.get(draft, {}).items():
            sums[level] = marks[rows].sum()
        row_sets[draft] = frozenset(sums[sums > 0].tolist())
        for mark, value in zip(sums[common].tolist(), levels[common].tolist(), strict=True):
            holders[mark].append((draft, value))
    shared = (same_rows for same_rows in holders.values() if len(same_rows) > 1)
    return {draft for same_rows in shared for draft in _settle(same_rows, row_sets)}


def _blurred_rows(drafts: Sequence[Draft]) -> dict[Draft, dict[int, HostArray]]:
    """By column and level, the rows on which columns share a phrase, but for blanks and slips."""
    runs: dict[Hashable, list[list[tuple[Draft, int]]]] = defaultdict(list)
    for draft in (d for d in drafts if d.values.dtype == object and len(d.values) <= _MOST_LEVELS):
        for level, value in enumerate(draft.sample.levels.tolist()):
            if isinstance(value, str) and " " in value and value not in draft.entry.levels:
                own = runs[match_key(value)]
                if own and _nearly_coincide(own[-1][-1], (draft, level)):
                    own[-1].append((draft, level))
                else:
                    own.append([(draft, level)])
    found: dict[Draft, dict[int, HostArray]] = defaultdict(dict)
    for run in (run for own in runs.values() for run in own if len(run) > 2):
        n_holding = np.sum([draft.sample.ids == level for draft, level in run], axis=0)
        n_answering = np.sum([draft.sample.ids != BLANK for draft, _ in run], axis=0)
        for draft, level in run:
            found[draft][level] = 2 * n_holding > n_answering
    return found


def _nearly_coincide(*pair: tuple[Draft, int]) -> bool:
    first, second = (draft.sample.ids == level for draft, level in pair)
    is_answered = (pair[0][0].sample.ids != BLANK) & (pair[1][0].sample.ids != BLANK)
    n_strays = np.count_nonzero((first != second) & is_answered)
    return bool(n_strays < _MOST_STRAYS * np.count_nonzero(first & second))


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
        is_sentinel = number < 0 or _NINES.fullmatch(str(number).removesuffix(".0")) is not None
        return 3 if is_sentinel or (number == 0 and has_gate) else np.inf
    if _DENIAL.fullmatch(text := str(value).strip()):
        return 1 if has_gate else 2
    return 2 if " " in text and has_gate else 3 if len(text) > 1 else np.inf
