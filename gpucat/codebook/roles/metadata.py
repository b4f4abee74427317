"""Columns about the interview rather than the person: times, progress, channel and place.

Words such as "status" and "language" are answers in other tables. So they count only in a table
that is plainly a survey tool's export, and only in the block of such columns at either end.
"""

import re
from collections.abc import Sequence
from itertools import chain, pairwise

import numpy as np

from gpucat.codebook.draft import Draft
from gpucat.codebook.roles.names import words_of
from gpucat.readers.values import meaning

_SURE_NAME = re.compile(
    r"duration in seconds|(survey|interview|completion) "
    r"(duration|time|status|length|mode|type|language|channel|date)( \w+)?|interviewtime|loi"
    r"|time to complete( \w+)?|location (latitude|longitude|accuracy)"
    r"|distribution channel|user (language|agent)|ip( address)?|ipaddr|collector (id|name)"
    r"|recipient (last name|first name|email)|external (data )?reference|recorded date"
    r"|custom data.*|submit ?date|date submitted|submitted at|submission (time|date)"
    r"|last ?page( seen)?|start ?language|datestamp|refurl|(group time|gruppenzeit) .+"
    r"|q (recaptcha|relevant id|total duration).*|(q|fl) [0-9].* do .+"
    r"|.*\b(first click|last click|page submit|click count)"
)
# How far someone got, and how long it took. Few other tables have these beside a time.
_OF_AN_INTERVIEW = (
    r"progress\w*|progreso|fortschritt|voortgang|finished|finalizado|voltooid|completed?|completion"
    r"|partial|duration|durée|duración|duur|dauer|gesamtzeit|elapsed|q?time|seconds|secs?|minutes"
    r"|mins?|interviewer|enumerator"
)
_OF_A_VISIT = (
    r"status|statut|channel|canal|kanaa?l|source|medium|mode|language|lang|langue|idioma|taal"
    r"|sprache|locale|device\w*|browser|os|platform|latitude?|longitude?|lat|lon|lng|long|geo\w*"
    r"|gps|seed|token|version|link|url|utm|panel|pages?|seite|screen|email|name|tags|submitted"
    r"|valid\w*|referr?er|collector|session|response|username"
)
_QUALIFIERS = (
    r"survey|interview|respondent|user|sample|total|sum|first|last|letzte|start|in|en|of|by|de|del"
    r"|is|type|id|code|address|pct|percent|done|taken|spent|length|size|width|height|campaign"
    r"|mobile|form|s|x|y|segundos|usuario|ubicación|distribución|[0-9]+"
)
# Every word must be one of these, so that "marital status" is no hint.
_HINT_NAME = re.compile(rf"(({_OF_AN_INTERVIEW}|{_OF_A_VISIT}|{_QUALIFIERS}) )+")
_HINT_WORD = re.compile(rf"\b({_OF_AN_INTERVIEW}|{_OF_A_VISIT})\b")
_INTERVIEW_WORD = re.compile(rf"\b({_OF_AN_INTERVIEW})\b")
_TIMES_NAME = re.compile(
    r"\b(start\w*|end\w*|begin|began|finish\w*|submi\w*|complet\w*|timestamp|recorded|opened)\b"
)
_VALUES = {
    "devices and their systems": r".*\b(ios|android|windows|mac ?os|linux|chrome ?os)\b.*",
    "device types": r".*\b(desktop|laptop|tablet|phone|mobile|smartphone|pc|computer)\b.*",
    "browsers": r"(chrome|safari|firefox|edge|opera|msie|mozilla)\b.*",
    "language codes": r"(en|es|fr|de|it|pt|nl|pl|sv|da|ru|zh|ja|ko|ar|tr)([-_]\w{1,4})?",
    "channels": r"e-?mail|anonymous|qr( code)?|sms|web ?(link)?|link|social|preview|panel|gl|app",
    "states of an interview": r"(in)?complete[d]?|partial|disqualified|screened out|ip address|spam"
    r"|survey (preview|test)|offline|imported|terminated|abandoned|over ?quota|in progress",
}
_PLACE_NAME = re.compile(r"\b(country|nation\w*|market|land|pays|país)\b")
_CLOCK = re.compile(r"[0-9]:[0-9]{2}")
_MOST_WORDS = 5  # a longer name is a question
_LONGEST_GAP = 2
_LONGEST_INTERVIEW = 6 * 3600e6  # microseconds


def find_metadata(drafts: Sequence[Draft]) -> None:
    sure = {draft: why for draft in drafts if (why := _why_surely(draft))}
    clocks = [draft for draft in drafts if _is_timestamp(draft)]
    if not (sure or clocks):
        return
    hints = {draft: why for draft in drafts if (why := _why_perhaps(draft))}
    for pair in pairwise(drafts):
        if all(map(_is_like_a_coordinate, pair)):
            hints = dict.fromkeys(pair, "it and its neighbour look like coordinates") | hints
    blocks = [_edge_block(side, {*sure, *hints}) for side in (drafts, drafts[::-1])]
    has_start_and_end = _are_start_and_end(clocks)
    is_export = _is_export(blocks, len(sure), hints, clocks, has_start_and_end)
    if is_export:
        for block in blocks:
            is_hinted = [d in hints or d in sure for d in block if d.entry.is_clustered]
            taken = block if 3 * sum(is_hinted) >= 2 * len(is_hinted) else hints.keys() & block
            sure = {d: hints.get(d, "it lies among other such columns") for d in taken} | sure
    if is_export or has_start_and_end:
        # Tools add these two after the answers too, and nobody is asked in such words.
        added = {d: why for d, why in hints.items() if why.endswith(("systems", "browsers"))}
        sure |= {d: why for d, why in added.items() if "?" not in f"{d.name}{d.entry.label}"}
    for draft, why in sure.items():
        if draft.may_be_left_out:
            draft.decide("unused", f"export metadata: {why}")


def _is_export(
    blocks: Sequence[Sequence[Draft]],
    n_sure: int,
    hints: dict[Draft, str],
    clocks: list[Draft],
    has_start_and_end: bool,
) -> bool:
    """A customer also has a status and a channel, and a trip has a start, an end and a duration."""
    hinted = [d for d in dict.fromkeys(chain(*blocks)) if d in hints and d.entry.is_clustered]
    if n_sure > 1 or (len(hinted) > 1 and has_start_and_end):
        return True
    if n_sure:
        return len(hinted) >= 2
    is_of_an_interview = any(
        hints[d].endswith(("an interview", "progress is"))
        or _INTERVIEW_WORD.search(words_of(d.name))
        for d in hinted
    )
    is_timed = any(_TIMES_NAME.search(words_of(draft.name)) for draft in clocks)
    return is_of_an_interview and len(hinted) >= (3 if is_timed else 4)


def _edge_block(drafts: Sequence[Draft], hinted: set[Draft]) -> Sequence[Draft]:
    """The first columns, for as long as nearly all are hinted at, identifiers or times."""
    end = 0
    for index, draft in enumerate(drafts):
        is_bookkeeping = draft.entry.reason.startswith(("an identifier", "a date", "empty"))
        if draft in hinted or (is_bookkeeping and index == end) or _is_timestamp(draft):
            end = index + 1
        elif index - end >= _LONGEST_GAP or not _is_short(draft):
            break
    return drafts[:end] if end > 1 and end < len(drafts) else ()


def _is_short(draft: Draft) -> bool:
    words = words_of(draft.name)
    is_question = "?" in draft.name or re.match(r"[qv] [0-9]", words)
    return not is_question and words.count(" ") < _MOST_WORDS


def _why_surely(draft: Draft) -> str | None:
    is_sure = _SURE_NAME.fullmatch(words_of(draft.name))
    return "survey tools give this name to a fact about the interview" if is_sure else None


def _why_perhaps(draft: Draft) -> str | None:
    if draft.values.dtype == object and 0 < len(draft.values) <= 32:
        texts = [str(value).strip().casefold() for value in draft.values.tolist()]
        for kind, pattern in _VALUES.items():
            fits = [re.fullmatch(pattern, text) is not None for text in texts]
            if kind == "language codes" and _PLACE_NAME.search(words_of(draft.name)):
                continue
            if 2 * sum(fits) > len(fits) and draft.weights[fits].sum() >= 0.8 * draft.weights.sum():
                return f"its values are {kind}"
    if not _is_short(draft):
        return None
    if draft.entry.is_clustered and draft.numbers is not None:
        numbers, weights = draft.numbers, draft.amounts[1]
        if np.nanmax(numbers) == 100 and 2 * weights[numbers == 100].sum() > weights.sum():
            return "it is mostly 100, as progress is"
    words = words_of(draft.name)
    return (
        "its name says so"
        if _HINT_NAME.fullmatch(f"{words} ") and _HINT_WORD.search(words)
        else None
    )


def _is_like_a_coordinate(draft: Draft) -> bool:
    if draft.entry.role != "number" or draft.numbers is None or not _is_short(draft):
        return False
    sizes = np.abs(draft.numbers)
    is_fine = np.nansum(np.abs(sizes * 1000 - np.rint(sizes * 1000)) > 1e-3) > len(sizes) / 2
    return bool(is_fine and np.nanmax(sizes) <= 180 and np.nanmedian(sizes) > 1)


def _is_timestamp(draft: Draft) -> bool:
    if not draft.entry.reason.startswith("a date"):
        return False
    texts = [str(value) for value in draft.values[:20].tolist()]
    return any(_CLOCK.search(text) and "00:00:00" not in text for text in texts)


def _are_start_and_end(clocks: Sequence[Draft]) -> bool:
    """Whether some two neighbouring times are mostly the length of an interview apart."""
    for first, second in pairwise(clocks):
        gaps = _gaps(first, second)
        if not gaps and all(_TIMES_NAME.search(words_of(d.name)) for d in (first, second)):
            return True  # not in ISO form, so the names must do
        if gaps and np.median(np.abs(gaps)) < _LONGEST_INTERVIEW:
            return True
    return False


def _gaps(first: Draft, second: Draft) -> list[int]:
    starts, ends = (
        [meaning(d.sample.levels[i]) if i >= 0 else (3, 0) for i in d.sample.ids[:50]]
        for d in (first, second)
    )
    return [b - a for (kind, a), (other, b) in zip(starts, ends, strict=True) if kind == other == 1]
