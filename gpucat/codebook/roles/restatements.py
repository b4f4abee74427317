"""Columns that say again what another says: a code's label, a coarser recode, a band of an age."""

from collections.abc import Sequence

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.draft import Draft
from gpucat.codebook.roles.neighbours import neighbourhoods
from gpucat.codebook.sample import BLANK
from gpucat.readers.values import as_numbers

_FEWEST_ROWS = 60
_FEWEST_COLUMNS = 4
_SCREENED_ROWS = 400
_MOST_LEVELS = 32  # a finer column says too little about clusters to stand in for a coarse one
_SHARE_UNEXPLAINED = 0.02
_FEWEST_CHANCES = 30
_FEW_BLANKS = 0.08  # of the rows


def find_restatements(drafts: Sequence[Draft]) -> None:
    """Leave out each column that follows from another. Of two equal ones, the first stays."""
    if len(drafts) < _FEWEST_COLUMNS or len(drafts[0].sample.ids) < _FEWEST_ROWS:
        return
    listed = [d for d in drafts if d.entry.role in ("nominal", "ordinal", "tick_box")]
    found = _copies(listed) | _recodes(listed) | _from_ticks(listed) | _from_numbers(drafts)
    for draft in reversed(drafts):
        sources = [source for source in found.get(draft, ()) if source.entry.is_clustered]
        if sources and draft.may_be_left_out:
            source = sources[0].entry
            name = source.question if source.role == "tick_box" and source.question else source.name
            draft.decide("unused", f"a restatement: it follows from {name!r}")


def _previous(ids: HostArray) -> HostArray:
    """For each row, the last earlier row with the same id, or the row itself."""
    order = np.argsort(ids, kind="stable")
    previous = np.arange(len(ids))
    is_same = ids[order[1:]] == ids[order[:-1]]
    previous[order[1:][is_same]] = order[:-1][is_same]
    return previous


def _follows(target: Draft, ids: HostArray, is_ignored: HostArray) -> bool:
    """Whether rows with the same id nearly always agree in the target, where chance would not."""
    own = target.sample.ids
    is_answer = own != BLANK if _ignores_blanks(target) else np.ones(len(own), dtype=bool)
    rows = np.flatnonzero(is_answer & ~is_ignored)
    if len(rows) < max(2, (1 - _FEW_BLANKS) * np.count_nonzero(is_answer)):
        return False
    own, previous = own[rows], _previous(ids[rows])
    n_pairs = np.count_nonzero(previous != np.arange(len(rows)))
    chances = n_pairs * (1 - ((np.bincount(own + 1) / len(own)) ** 2).sum())
    # In a sorted table neighbours agree anyway, so each row is set against its group's commonest.
    pairs, counts = np.unique((ids[rows] + 1) * (own.max() + 2) + own + 1, return_counts=True)
    commonest = np.zeros(ids.max() + 2)
    np.maximum.at(commonest, pairs // (own.max() + 2), counts)
    wrong, wrong_alone = len(own) - commonest.sum(), len(own) - np.bincount(own + 1).max()
    return chances >= _FEWEST_CHANCES and wrong <= _SHARE_UNEXPLAINED * wrong_alone


def _ignores_blanks(draft: Draft) -> bool:
    """A few scattered blanks do not stop a column from restating another."""
    is_few = draft.missing_weight < _FEW_BLANKS * draft.total_weight
    return (draft.entry.blank == "ignore" or is_few) and draft.entry.role != "tick_box"


def _follows_from(target: Draft, source: Draft) -> bool:
    ids = source.sample.ids.astype(np.int64)
    return _follows(target, ids, (ids == BLANK) & _ignores_blanks(source))


def _copies(drafts: Sequence[Draft]) -> dict[Draft, list[Draft]]:
    """Columns that part the rows in the very same way, however far apart they are."""
    by_pattern: dict[bytes, Draft] = {}
    found = {}
    for draft in drafts:
        first = by_pattern.setdefault(_previous(_screened(draft)).tobytes(), draft)
        if first is not draft and first.entry.question is None and _follows_from(draft, first):
            found[draft] = [first]
    return found


def _screened(draft: Draft) -> HostArray:
    ids = draft.sample.ids
    return ids[:: -(-len(ids) // _SCREENED_ROWS)].astype(np.int16)


def _recodes(drafts: Sequence[Draft]) -> dict[Draft, list[Draft]]:
    """Near columns are screened on a few rows, and only likely pairs are tried on all."""
    drafts = [d for d in drafts if d.entry.question is None and 0 < len(d.values) <= _MOST_LEVELS]
    if not drafts:
        return {}
    ids = np.array([_screened(draft) for draft in drafts]).T.copy()
    found: dict[Draft, list[Draft]] = {}
    is_answer = (ids != BLANK) | ~np.array([_ignores_blanks(draft) for draft in drafts])
    shuffled = np.random.default_rng(0).permutation(len(ids))
    ids, is_answer = ids[shuffled], is_answer[shuffled]
    by_chance = ((ids[1:] != ids[:-1]) & is_answer[1:] & is_answer[:-1]).sum(axis=0)
    for own, near in neighbourhoods(len(drafts)):
        cells, answered = ids[:, near].copy(), is_answer[:, near].copy()
        for index in range(own.start, own.stop):
            previous = _previous(ids[:, index])
            differs = ((cells != cells[previous]) & answered & answered[previous]).sum(axis=0)
            for other in near.start + np.flatnonzero(differs < 0.15 * by_chance[near]):
                if other != index and _follows_from(drafts[other], drafts[index]):
                    found.setdefault(drafts[other], []).append(drafts[index])
    return found


def _from_ticks(drafts: Sequence[Draft]) -> dict[Draft, list[Draft]]:
    """Columns that sum up a short question of tick boxes, such as "has children"."""
    questions: dict[str, list[Draft]] = {}
    for draft in drafts:
        if draft.entry.question is not None:
            questions.setdefault(draft.entry.question, []).append(draft)
    targets = {d for d in drafts if d.entry.question is None and len(d.values) <= 4}
    found: dict[Draft, list[Draft]] = {}
    for own, near in neighbourhoods(len(drafts)):
        nearby = [draft for draft in drafts[near] if draft in targets]
        for boxes in (questions.get(draft.entry.question or "") for draft in drafts[own]):
            if not boxes or len(boxes) > 5:
                continue
            del questions[boxes[0].entry.question or ""]
            pattern = sum(
                (box.sample.ids.astype(np.int64) + 1) * 4**i for i, box in enumerate(boxes)
            )
            assert isinstance(pattern, np.ndarray)
            is_ignored = np.zeros(len(pattern), dtype=bool)
            # A gate also follows from the boxes that it rules out, but it comes before them.
            later = (d for d in nearby if d.position > boxes[0].position)
            found |= {d: boxes[:1] for d in later if _follows(d, pattern, is_ignored)}
    return found


def _from_numbers(drafts: Sequence[Draft]) -> dict[Draft, list[Draft]]:
    """Ranges and numbers that rise, or fall, in step with a column of numbers."""
    ordered = [d for d in drafts if d.entry.role == "number" or d.entry.reason.startswith("ranges")]
    if len(ordered) < 2:
        return {}
    places = np.array([_places(draft) for draft in ordered]).T
    found: dict[Draft, list[Draft]] = {}
    few = places[:: -(-len(places) // _SCREENED_ROWS)]
    for own, near in neighbourhoods(len(ordered)):
        for index in range(own.start, own.stop):
            if ordered[index].entry.role != "number":
                continue
            for other in near.start + np.flatnonzero(_in_step(few[:, index], few[:, near])):
                target, source = ordered[other], ordered[index]
                is_coarser = other != index and target.n_distinct <= 1.01 * source.n_distinct
                if is_coarser and _in_step(places[:, index], places[:, [other]])[0]:
                    found.setdefault(target, []).append(source)
    return found


def _places(draft: Draft) -> HostArray:
    levels = draft.sample.levels
    if draft.entry.role == "number":
        return draft.sample.per_row(as_numbers(draft.notation.read(levels)))
    rank = {level: place for place, level in enumerate(draft.entry.levels)}
    return draft.sample.per_row(np.array([rank.get(level, np.nan) for level in levels.tolist()]))


def _in_step(numbers: HostArray, others: HostArray) -> HostArray:
    """Mark the other columns that never turn back as these numbers rise."""
    order = np.argsort(numbers)[: np.count_nonzero(~np.isnan(numbers))]
    steps = np.diff(others[order], axis=0)
    rises, falls = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
    n_known = (~np.isnan(steps)).sum(axis=0)
    is_covered = n_known >= np.maximum(0.9 * (~np.isnan(others)).sum(axis=0), _FEWEST_CHANCES)
    return is_covered & (np.minimum(rises, falls) == 0) & (rises + falls > 1)
