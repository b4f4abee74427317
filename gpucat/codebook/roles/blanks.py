"""Whether a column's blanks are an answer, or a question that was not asked."""

from collections.abc import Sequence

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.draft import Draft
from gpucat.codebook.matching import are_among, keys_of
from gpucat.codebook.roles.fillers import find_routed_fillers, worded_fillers
from gpucat.codebook.roles.neighbours import neighbourhoods
from gpucat.codebook.roles.tick_boxes import is_none_an_answer
from gpucat.codebook.sample import BLANK
from gpucat.errors import listing
from gpucat.readers.values import objects

_NESTED = 0.8  # the share of one column's blanks that another's must cover, beyond chance
_FEWEST_SHARED = 5
_LEAK = 0.05  # the share of rows that answer though a gate is shut
_FEWEST_MISSED_ANSWERS = 12  # that chance would have put where a gate shuts
_MOST_GATE_LEVELS = 32
_MORE_BLANKS_ELSEWHERE = 0.2
_FEWEST_OTHER_COLUMNS = 4
_MOST_LOOSE_FILLERS = 0.2  # of the rows


def settle_blanks(drafts: Sequence[Draft]) -> None:
    """Ignore the blanks that come in blocks or that an answer explains. Others are an answer.

    A column with no blanks ignores any that new rows bring.
    """
    routed = find_routed_fillers(drafts)
    fillers = [[] if d.entry.role == "tick_box" else worded_fillers(d) for d in drafts]
    has_gaps = [bool(d.missing_weight or own) for d, own in zip(drafts, fillers, strict=True)]
    questions = _questions(drafts)
    reasons: dict[int, str] = {}
    if any(has and d.entry.blank is None for d, has in zip(drafts, has_gaps, strict=True)):
        reasons = _why_not_asked(drafts, _absent(drafts, fillers, questions))
    for members in questions:
        boxes = [drafts[index] for index in members]
        if members[0] not in reasons and is_none_an_answer(boxes):
            for box in (box for box in boxes if box.entry.blank is None):
                why = "no tick at all is an answer too, as many tick just one"
                box.amend(blank="answer", reason=f"{box.entry.reason}; {why}")
    for index, draft in enumerate(drafts):
        if draft.entry.blank is not None:
            continue
        is_choice = draft.entry.role in ("tick_box", "multi_select")
        is_answer = has_gaps[index] and not (index in reasons or is_choice or draft in routed)
        draft.amend(blank="answer" if is_answer else "ignore")
        if index in reasons and not is_choice and (fillers[index] or draft not in routed):
            kinds = ["blanks"] * bool(draft.missing_weight) + [listing(fillers[index], 3)]
            what = " and ".join(filter(None, kinds))
            draft.add_blanks(fillers[index])
            draft.amend(reason=f"{draft.entry.reason}; ignoring {what}, {reasons[index]}")


def _questions(drafts: Sequence[Draft]) -> list[list[int]]:
    """The indices of the tick boxes of each question."""
    questions: dict[str, list[int]] = {}
    for index, draft in enumerate(drafts):
        if draft.entry.role == "tick_box" and draft.entry.question is not None:
            questions.setdefault(draft.entry.question, []).append(index)
    return list(questions.values())


def _absent(
    drafts: Sequence[Draft], fillers: Sequence[Sequence[object]], questions: Sequence[list[int]]
) -> HostArray:
    """(columns, sampled rows): where there is no answer. For a box, none in its whole question."""
    absent = np.array(
        [
            d.sample.holds(are_among(d.sample.levels, keys_of(own)), blank=True)
            for d, own in zip(drafts, fillers, strict=True)
        ]
    )
    absent[[d.entry.role == "tick_box" and d.entry.question is None for d in drafts]] = False
    for members in questions:
        unanswered = absent[members].all(axis=0)
        absent[members] = False
        absent[members[0]] = unanswered
    return absent


def _why_not_asked(drafts: Sequence[Draft], absent: HostArray) -> dict[int, str]:
    # A value that many hold, and that only tends to go with itself, is what makes a cluster.
    reasons = {
        index: "as those rows lack other answers too"
        for index in _among_other_blanks(absent)
        if drafts[index].entry.role == "tick_box"
        or np.mean(absent[index] & (drafts[index].sample.ids != BLANK)) < _MOST_LOOSE_FILLERS
    }
    for own, near in neighbourhoods(len(drafts)):
        columns = own.start + np.flatnonzero(absent[own].any(axis=1))
        if not len(columns):
            continue
        masks = absent[columns].astype(np.float32)
        is_block = _in_blocks(masks, absent[near].astype(np.float32))
        is_block[np.arange(len(columns)), columns - near.start] = False
        for column, partners in zip(columns.tolist(), is_block, strict=True):
            if partners.any():
                others = near.start + np.flatnonzero(partners)
                partner = drafts[others[np.abs(others - column).argmin()]]
                reasons[column] = f"which come in a block with those of {partner.name!r}"
        for row, gate in _gates(masks, drafts[near], absent[near], columns - near.start).items():
            reasons[int(columns[row])] = f"as not asked where {gate}"
    return reasons


def _among_other_blanks(absent: HostArray) -> list[int]:
    """The columns whose blank rows have far more blanks elsewhere than their other rows do."""
    (n_columns, n_rows), per_row = absent.shape, absent.sum(axis=0)
    if n_columns <= _FEWEST_OTHER_COLUMNS:
        return []
    found = []
    for column in np.flatnonzero(absent.any(axis=1) & ~absent.all(axis=1)).tolist():
        elsewhere = (per_row - absent[column]) / (n_columns - 1)
        gap = elsewhere[absent[column]].mean() - elsewhere[~absent[column]].mean()
        n_blank = np.count_nonzero(absent[column])
        error = elsewhere.std() * (n_rows / (n_blank * (n_rows - n_blank))) ** 0.5
        is_large = gap >= min(_MORE_BLANKS_ELSEWHERE, elsewhere.std()) and gap * n_columns >= 2
        found += [column] * bool(is_large and gap > 4 * error)
    return found


def _in_blocks(masks: HostArray, others: HostArray) -> HostArray:
    """(masks, others): whether one column's blanks lie within the other's, beyond chance."""
    n_rows, both = masks.shape[1], masks @ others.T
    own, theirs = masks.sum(axis=1)[:, None], others.sum(axis=1)
    expected = own * theirs / n_rows
    variance = expected * (1 - own / n_rows) * (1 - theirs / n_rows)
    is_nested = both - expected >= _NESTED * (np.minimum(own, theirs) - expected)
    is_real = (both >= _FEWEST_SHARED) & (both - expected > 4 * np.sqrt(variance))
    # A few rows that are blank in both explain little of a column with many more.
    return is_nested & is_real & (2 * both >= own)


def _gates(
    masks: HostArray, drafts: Sequence[Draft], absent: HostArray, selves: HostArray
) -> dict[int, str]:
    """For each mask that some column's answers explain, those answers in words."""
    n_blank = masks.sum(axis=1)
    answer_rate = 1 - n_blank[:, None] / masks.shape[1]
    best, found = np.zeros(len(masks)), {}
    for index, gate in enumerate(drafts):
        levels, ids = gate.sample.levels, gate.sample.ids
        if not 1 <= len(levels) <= _MOST_GATE_LEVELS:
            continue
        is_box = gate.entry.role == "tick_box" and not gate.entry.unticked  # its blank is an answer
        held = (ids == np.arange(-is_box, len(levels))[:, None]) & (is_box | ~absent[index])
        blank, sizes = masks @ held.T.astype(np.float32), held.sum(axis=1)
        answers, expected = sizes - blank, sizes * answer_rate
        is_shut = (sizes > 0) & (answers <= _LEAK * np.minimum(sizes, 2 * expected))
        missed = ((expected - 4 * answers) * is_shut).sum(axis=1)
        is_gate = (2 * (blank * is_shut).sum(axis=1) > n_blank) & (selves != index)
        is_gate &= missed > np.maximum(best, _FEWEST_MISSED_ANSWERS + len(levels) / 2)
        for row in np.flatnonzero(is_gate).tolist():
            shut = objects([None] * is_box + levels.tolist())[is_shut[row]]
            shown = "not ticked" if is_box and shut[0] is None else listing(shut, 3)
            best[row], found[row] = missed[row], f"{gate.name!r} is {shown}"
    return found
