"""The columns of a "tick all that apply" question."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.draft import Draft
from gpucat.codebook.matching import are_among, keys_of
from gpucat.codebook.roles.wordings import UNTICKED
from gpucat.errors import listing
from gpucat.readers.values import as_number, looks_blank

# "Owns (choice=Desk)", "Desk:Which do you own?", "Which? - Desk", Q4[a], Q4_1, Q4r1 and Q4a.
_STEMS = [
    re.compile(pattern, re.DOTALL)
    for pattern in (
        r"(.+?) \(choice=.+\)", r"[^?]+?:(.+\?)",
        r"(.+?[?.:)]) ?[-:] .+", r"(.+?) ?\[.+\]", r"(.+?)(?: - |: |/).+", r"(.+?)[_.]+[^_.]+",
        r"(.*[0-9])[rc][0-9]+", r"(.*[0-9])[a-zA-Z]", r"(.*[^0-9 ]) ?[0-9]+",
    )
]  # fmt: skip
_PLAIN_TICKS = re.compile(r"[0-9.]+|x|y|yes|true|on|selected|checked|ticked|mentioned|quoted|✓|✔")
_BARE_STEM = re.compile(r"(?i)[a-z]?|var|col|column|item|field")  # it numbers all of a table
_FEWEST_CODED_BOXES = 3
_FEWEST_PARTED_BOXES = 4
_MANY_WITH_NONE = 0.2
_FEWEST_ROWS = 12  # in fewer, any column may happen to hold one value


def find_tick_boxes(drafts: Sequence[Draft]) -> None:
    """Give the role to columns of one value or a blank, and group neighbours by question."""
    if drafts[0].n_rows < _FEWEST_ROWS:
        return
    stems = Counter(map(_stem, filter(_is_coded_box, drafts)))
    for draft in drafts:
        if draft.is_fixed or draft.entry.role != "nominal":
            continue
        if _is_coded_box(draft) and stems[_stem(draft)] >= _FEWEST_CODED_BOXES:
            draft.decide(
                "tick_box",
                f"a tick box: it holds {listing(draft.values.tolist())}, as its neighbours do",
            )
        elif reason := _why_a_box(draft):
            draft.decide("tick_box", f"a tick box: {reason}")


def describe_tick_boxes(drafts: Sequence[Draft]) -> None:
    """Fill in what the user did not say of each box: its two sides, and its question."""
    for draft in drafts:
        if draft.entry.role == "tick_box":
            _set_sides(draft)
    # A box for "other" is often followed by its text, so columns left out do not part a question.
    in_use = [draft for draft in drafts if draft.entry.is_clustered]
    for is_box, run in groupby(in_use, lambda draft: draft.entry.role == "tick_box"):
        if is_box:
            _set_questions([draft for draft in run if draft.entry.question is None])


def is_none_an_answer(boxes: Sequence[Draft]) -> bool:
    """Whether many tick nothing, and so many others tick just one box that this is to be expected.

    It is so in a list of symptoms. People who skipped a question stand apart from all the rest.
    """
    if len(boxes) < _FEWEST_PARTED_BOXES:  # too few for the counts to tell
        return False
    n_ticks = np.sum([_ticks(box) for box in boxes], axis=0)
    return bool(np.mean(n_ticks == 0) >= _MANY_WITH_NONE and not _skips(n_ticks))


def _ticks(box: Draft) -> HostArray:
    return box.sample.holds(are_among(box.sample.levels, keys_of(box.entry.ticked)))


def _answers(draft: Draft) -> list[Any]:
    return [value for value in draft.values.tolist() if not looks_blank(value)]


def _is_unticked(value: Any) -> bool:
    return isinstance(value, str) and UNTICKED.fullmatch(value.strip().casefold()) is not None


def _is_coded_box(draft: Draft) -> bool:
    if len(draft.values) != 2:
        return False
    return set(map(as_number, draft.values.tolist())) in ({1, -1}, {None, 0})


def _why_a_box(draft: Draft) -> str | None:
    if len(draft.values) > 3:
        return None
    answers = _answers(draft)
    if len(answers) == 1 and (draft.missing_weight or len(draft.values) > 1):
        return None if _is_unticked(answers[0]) else f"it holds {answers[0]!r} or a blank"
    unticked = [value for value in answers if _is_unticked(value)]
    if len(answers) == 2 and len(unticked) == 1 and unticked[0].casefold() != "off":
        return f"it holds one answer or {unticked[0]!r}"
    return None


def _set_sides(draft: Draft) -> None:
    entry, answers = draft.entry, _answers(draft)
    if not entry.ticked:
        is_no = [
            _is_unticked(v) or v in entry.unticked or str(v).casefold() in ("no", "n", "false")
            or (len(answers) > 1 and as_number(v) in (0, -1))
            for v in answers
        ]  # fmt: skip
        is_no = [False] if is_no == [True] and not _is_unticked(answers[0]) else is_no
        ticked = tuple(v for v, no in zip(answers, is_no, strict=True) if not no)
        draft.amend(ticked=ticked[:1], unticked=tuple(v for v in answers if v not in ticked))
    own_text = str(draft.entry.ticked[0]).strip() if len(draft.entry.ticked) == 1 else ""
    is_telling = own_text not in draft.name and not _PLAIN_TICKS.fullmatch(own_text.casefold())
    if entry.label is None and is_telling:
        draft.amend(label=own_text)


def _stem(draft: Draft) -> str | None:
    if draft.declared.question:
        return draft.declared.question
    found = (pattern.fullmatch(draft.name) for pattern in _STEMS)
    return next((match[1] for match in found if match), None)


def _set_questions(run: Sequence[Draft]) -> None:
    """Boxes that share a stem are one question. Others are parted by who skipped them."""
    stems = [None if _BARE_STEM.fullmatch(stem or "") else stem for stem in map(_stem, run)]
    counts = Counter(stems)
    shared = [stem if counts[stem] > 1 else None for stem in stems]
    for stem, members in groupby(zip(shared, run, strict=True), lambda pair: pair[0]):
        boxes = [draft for _, draft in members]
        for question in [boxes] if stem else _parted(boxes):
            for draft in question if stem or len(question) > 1 else ():
                draft.amend(question=stem or f"{question[0].name} to {question[-1].name}")


def _parted(boxes: list[Draft]) -> list[list[Draft]]:
    """Cut where far more people tick nothing on one side than its other counts would suggest."""
    if len(boxes) < 2 * _FEWEST_PARTED_BOXES:
        return [boxes]
    before = np.cumsum([_ticks(box) for box in boxes], axis=0)
    before = before[:, before[-1] > 0]
    cuts = range(_FEWEST_PARTED_BOXES, len(boxes) - _FEWEST_PARTED_BOXES + 1)
    skips = [_skips(before[cut - 1]) + _skips(before[-1] - before[cut - 1]) for cut in cuts]
    if max(skips) < max(10, 0.03 * before.shape[1]):
        return [boxes]
    cut = cuts[int(np.argmax(skips))]
    return _parted(boxes[:cut]) + _parted(boxes[cut:])


def _skips(n_ticks: HostArray) -> float:
    """The people with no tick, less thrice those that Chao's estimator expects by chance."""
    none, one, two = np.bincount(n_ticks, minlength=3)[:3].tolist()
    return max(0.0, none - 3 * one**2 / (2 * (two + 1)))
