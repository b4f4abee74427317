"""Columns about the interview rather than the person: times, progress, channel and place.

Words such as "status" and "language" are answers in other tables. So they count only in a table
that is plainly a survey tool's export, and only in the block of such columns at either end.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gpucat.codebook.draft import Draft
from gpucat.codebook.roles.names import words_of
from gpucat.readers.values import meaning

_SURE_NAME = re.compile(
    r"duration (in )?(seconds|secs?|minutes)|(survey|interview|response|completion|session) "
    r"(duration|time|status|length|mode|type|language|channel|date)( \w+)?|interviewtime|loi"
    r"|time (taken|spent|started|to complete)( \w+)?|location (latitude|longitude|accuracy)"
    r"|distribution channel|user (language|agent)|ip( address)?|ipaddr|collector( id| name)?"
    r"|recipient (last name|first name|email)|external (data )?reference|recorded date"
    r"|custom data.*|submit ?date|date submitted|submitted at|submission (time|date)"
    r"|last ?page( seen)?|start ?language|datestamp|refurl|referr?er( url)?"
    r"|q (recaptcha|relevant id|total duration).*"
    r"|.*\b(first click|last click|page submit|click count)|.* do [0-9]+"
)
_HINT_NAME = re.compile(
    r"\b(status|progress|finished|complete[d]?|completion|partial|duration|elapsed|seconds|secs"
    r"|minutes|mins|channel|source|medium|mode|language|lang|locale|device|browser|os|platform"
    r"|latitude|longitude|lat|lon|lng|long|geo\w*|gps|seed|token|version|link|url|utm|panel"
    r"|interviewer|enumerator|pages?|screen|email|first name|last name|tags|submitted|valid\w*)\b"
)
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
    blocks = [_edge_block(side, {*sure, *hints}) for side in (drafts, drafts[::-1])]
    n_hints = max(sum(d in hints and d.entry.is_clustered for d in block) for block in blocks)
    is_timed = any(_TIMES_NAME.search(words_of(draft.name)) for draft in clocks)
    is_export = len(sure) > 1 or _are_start_and_end(clocks)
    if is_export or n_hints >= (2 if sure or is_timed else 4):
        for block in blocks:
            between = "it lies among other such columns"
            sure = {draft: hints.get(draft, between) for draft in block} | sure
        # Tools add these two after the answers too, and nobody is asked in such words.
        added = {d: why for d, why in hints.items() if why.endswith(("systems", "browsers"))}
        sure |= {d: why for d, why in added.items() if "?" not in f"{d.name}{d.entry.label}"}
    for draft, why in sure.items():
        if draft.may_be_left_out:
            draft.decide("unused", f"export metadata: {why}")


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
            if 2 * sum(fits) > len(fits) and draft.weights[fits].sum() >= 0.8 * draft.weights.sum():
                return f"its values are {kind}"
    if not _is_short(draft):
        return None
    if draft.entry.is_clustered and draft.numbers is not None:
        numbers, weights = draft.numbers, draft.amounts[1]
        if np.nanmax(numbers) == 100 and 2 * weights[numbers == 100].sum() > weights.sum():
            return "it is mostly 100, as progress is"
        is_fine = (
            np.nansum(np.abs(numbers * 100 - np.rint(numbers * 100)) > 1e-4) > len(numbers) / 2
        )
        if is_fine and np.nanmax(np.abs(numbers)) <= 180 and np.nanmedian(np.abs(numbers)) > 5:
            return "its numbers look like coordinates"
    return "its name says so" if _HINT_NAME.search(words_of(draft.name)) else None


def _is_timestamp(draft: Draft) -> bool:
    if not draft.entry.reason.startswith("a date"):
        return False
    texts = [str(value) for value in draft.values[:20].tolist()]
    return any(_CLOCK.search(text) and "00:00:00" not in text for text in texts)


def _are_start_and_end(clocks: Sequence[Draft]) -> bool:
    """Whether some two neighbouring times are mostly the length of an interview apart."""
    for first, second in pairwise(clocks):
        if all(_TIMES_NAME.search(words_of(draft.name)) for draft in (first, second)):
            if not (gaps := _gaps(first, second)):
                return True  # not in ISO form, so the names must do
        else:
            gaps = _gaps(first, second)
        if gaps and np.median(np.abs(gaps)) < _LONGEST_INTERVIEW:
            return True
    return False


def _gaps(first: Draft, second: Draft) -> list[int]:
    starts, ends = (
        [meaning(d.sample.levels[i]) if i >= 0 else (3, 0) for i in d.sample.ids[:50]]
        for d in (first, second)
    )
    return [b - a for (kind, a), (other, b) in zip(starts, ends, strict=True) if kind == other == 1]
