"""Answers that have an order: ranges, rates, and the common wordings of rating scales."""

import math
import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from gpucat.codebook.matching import plain_text
from gpucat.codebook.roles import wordings
from gpucat.readers.values import looks_blank

Ranks = Sequence[float] | None
_FEWEST_LEVELS, MOST_LEVELS = 3, 32
_NUMBERED = re.compile(r"\(?(-?[0-9]{1,2})(?:\)|\s*[-.:=)]\s+|\s*=|\s+(?=[a-z(])|$)\s*\(?(.*?)\)?")
_AMOUNT = re.compile(r"([0-9]{1,3}(?:[,. ][0-9]{3})+(?![0-9])|[0-9]+(?:[.,][0-9]+)?)\s?(k\b|m\b)?")
_BELOW = re.compile(r"^\W*<|^≤|\b(under|below|less|fewer|up to|younger|at most|lower)\b")
_ABOVE = re.compile(r"^\W*>|^≥|\+|\b(over|above|more|and up|older|at least|plus|higher|greater)\b")
_BETWEEN = re.compile(r"[0-9a-z%$€£]\s*(?:-|to|and|bis|à|a)\s*\W{0,2}[0-9]|^[(\[].*,.*[)\]]$")
_RATE = re.compile(r"(?:(.*) )?(?:a|an|per|every|each) (day|week|fortnight|month|quarter|year)")


def find_order(values: Sequence[Any]) -> tuple[list[Any], str] | None:
    """The values that lie on a scale, lowest first, and why. "Don't know" is not among them."""
    if not (_FEWEST_LEVELS <= len(values) <= MOST_LEVELS):
        return None
    texts = {value: _normal(value) for value in values if not looks_blank(value)}
    inside = [value for value, text in texts.items() if not wordings.OFF_SCALE.fullmatch(text)]
    if len(inside) < _FEWEST_LEVELS:
        return None
    for rank, reason in _WAYS:
        ranks = rank([texts[value] for value in inside])
        if ranks is not None and len(set(ranks)) == len(ranks):
            return [inside[i] for i in sorted(range(len(inside)), key=ranks.__getitem__)], reason
    return None


def order_of_labels(labels: Sequence[str]) -> list[str] | None:
    """Value labels in their codes' order, if the first and the last read as ends of a scale."""
    inside = [label for label in labels if not wordings.OFF_SCALE.fullmatch(_normal(label))]
    ends = [_normal(label) for label in (inside[0], inside[-1])] if len(inside) > 1 else []
    return inside if ends and all(map(_is_scale_wording, ends)) else None


def _normal(value: Any) -> str:
    text = plain_text(str(value)).casefold().replace("_", " ").translate(wordings.PLAIN_MARKS)
    return " ".join(text.split()).rstrip(".")


def _is_scale_wording(text: str) -> bool:
    on_a_ladder = any(text in ladder for ladder in wordings.LADDERS)
    return on_a_ladder or _graded(text)[0] != wordings.PLAIN or text in wordings.POLES


def _by_ladder(texts: Sequence[str]) -> Ranks:
    bare = [re.sub(r"\s*\(.*\)$|, .*", "", text) for text in texts]
    for ladder in wordings.LADDERS:
        if all(text in ladder for text in bare):
            return [ladder[text] for text in bare]
    return None


def _graded(text: str) -> tuple[float, str]:
    """How strongly an answer is put, and what is left of it without those words."""
    text = re.sub(r"^i (am |would |feel )?|\s*\(.*\)$", "", text)
    found = wordings.GRADED.fullmatch(text)
    assert found is not None
    return wordings.GRADES.get(found["before"] or found["after"], wordings.PLAIN), found["rest"]


def _by_grades(texts: Sequence[str]) -> Ranks:
    """One quality in several strengths, with its opposite and a middle if there are any."""
    graded = {text: _graded(text) for text in texts if not wordings.MIDDLE.fullmatch(text)}
    rests = {rest for _, rest in graded.values()} - {""}
    sides = _sides(rests)
    if sides is None or not (
        len(rests) > 1 or any(g != wordings.PLAIN for g, _ in graded.values())
    ):
        return None
    middle = wordings.GRADES["moderately"] + 0.1 if _is_one_sided(graded, rests) else 0.0
    return [graded[t][0] * sides.get(graded[t][1], 1) if t in graded else middle for t in texts]


def _is_one_sided(graded: dict[str, tuple[float, str]], rests: set[str]) -> bool:
    return len(rests) < 2 and all(grade > 0 for grade, _ in graded.values())


def _sides(rests: set[str]) -> dict[str, int] | None:
    """+1 for the quality and -1 for its opposite, or None if the words are not such a pair."""
    if len(rests) < 2:
        return {rest: wordings.POLES.get(rest, (0, 1))[1] for rest in rests}
    if len(rests) > 2:
        return None
    short, long = sorted(rests, key=len)
    if re.fullmatch(rf"(dis|un|in|im|ir|non|not |no |do not |don't )-?{re.escape(short)}", long):
        return {short: 1, long: -1}
    (pair, side), (other_pair, other_side) = (wordings.POLES.get(r, (r, 0)) for r in (short, long))
    return {short: side, long: other_side} if pair == other_pair and side != other_side else None


def _by_numbering(texts: Sequence[str]) -> Ranks:
    """Such as "1 - Not at all", "2", "3", "4 - Very"."""
    found = [match for text in texts if (match := _NUMBERED.fullmatch(text))]
    worded = [match[2] for match in sorted(found, key=lambda match: int(match[1])) if match[2]]
    if len(found) < len(texts) or not worded:
        return None
    only_ends = len(worded) == 2 < len(texts) and len(set(worded)) == 2
    is_scale = only_ends or (_is_scale_wording(worded[0]) and _is_scale_wording(worded[-1]))
    return [int(match[1]) for match in found] if is_scale else None


def _by_ranges(texts: Sequence[str]) -> Ranks:
    spans = [span for text in texts if (span := _span(text))]
    if len(spans) < len(texts) or all(low == high for low, high in spans):
        return None
    ordered = sorted(spans)
    overlaps = any(before[1] > after[0] for before, after in pairwise(ordered))
    return None if overlaps else [ordered.index(span) for span in spans]


def _span(text: str) -> tuple[float, float] | None:
    """The lowest and highest number of a range such as "18 - 29" or "under $25k"."""
    if text in wordings.NOTHING:
        return -math.inf, -math.inf
    text = wordings.NUMBER_WORD.sub(lambda word: wordings.NUMBER_WORDS[word[0]], text)
    found, sizes = list(_AMOUNT.finditer(text)), []
    if not 1 <= len(found) <= 2 or len(re.findall("[a-z]+", text)) > 7:
        return None
    for match in found:
        period = wordings.PERIOD.search(text, match.end())
        digits = re.sub(r"[,. ](?=[0-9]{3}(?![0-9]))", "", match[1]).replace(",", ".")
        factor = {"k": 1e3, "m": 1e6}.get(match[2] or found[-1][2] or "", 1)
        factor = 1 if not match[2] and float(digits) >= 1000 else factor
        sizes.append(float(digits) * factor * (wordings.DAYS[period[1]] if period else 1))
    if len(sizes) == 2:
        is_range = sizes[0] < sizes[1] and (_BETWEEN.search(text) or _BELOW.search(text))
        return (sizes[0], sizes[1]) if is_range else None
    if _BELOW.search(text):
        return -math.inf, sizes[0]
    if _ABOVE.search(text):
        return sizes[0], math.inf
    return (sizes[0], sizes[0]) if re.match(r"\W?[0-9]", text) else None


def _by_rates(texts: Sequence[str]) -> Ranks:
    rates = [rate for text in texts if (rate := _per_day(text)) is not None]
    return rates if len(rates) == len(texts) else None


def _per_day(text: str) -> float | None:
    """Roughly how often "twice a week" or "daily" is."""
    text = wordings.RATES.get(text, text)
    if text in wordings.RARELY:
        return wordings.RARELY[text]
    if not (found := _RATE.fullmatch(text)):
        return None
    how_many = wordings.NUMBER_WORD.sub(
        lambda word: wordings.NUMBER_WORDS[word[0]], found[1] or "1"
    )
    counts = [float(count) for count in re.findall("[0-9]+", how_many)]
    if vague := wordings.VAGUE_COUNT.search(how_many):
        counts = [wordings.VAGUE_COUNTS[vague[0]]]
    if not counts:
        return None
    nudge = 0.8 if _BELOW.search(how_many) else 1.2 if _ABOVE.search(how_many) else 1.0
    return sum(counts) / len(counts) * nudge / wordings.DAYS[found[2]]


_WAYS: tuple[tuple[Callable[[Sequence[str]], Ranks], str], ...] = (
    (_by_ladder, "a scale: its answers have a common wording"),
    (_by_grades, "a scale: its answers grade one quality"),
    (_by_rates, "a scale: its answers say how often"),
    (_by_ranges, "ranges: they do not overlap"),
    (_by_numbering, "a scale: its answers are numbered"),
)
