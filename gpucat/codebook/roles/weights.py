"""A column that is probably a survey weight. Only the user can make it one."""

import re
from collections.abc import Sequence

import numpy as np

from gpucat.codebook.draft import Draft
from gpucat.codebook.roles.names import words_of

LIKELY_WEIGHT = "a likely weight"
_WEIGHT = re.compile(r"\b(weights?|wt|gewicht|poids|peso|wg|w)\b")
_SURVEY_WEIGHT = re.compile(
    r"wgt|wght|\b(p|f|d|an|psp|pw|fin|final|samp|person|per|hh|rake)(weight|wt)\b|\bwt(ss|fin|mec|int)"
    r"|\w{3}wt\b|weight w(ave)? [0-9]|weegfactor|\bpond\b"
    r"|weighting|gewichtung|pond[eé]r|expansion factor|factor (de )?exp|raking"
)
_OF_A_SURVEY = re.compile(
    r"\b(survey|sampl\w*|design|final|post\w*|person|household|hh|respondent|case|instance|pop\w*"
    r"|raked?|rim|calib\w*|analysis|base|panel|replicate|norm\w*|trimmed)\b"
)
_OF_A_THING = re.compile(
    r"\b(height|length|width|bmi|waist|volume|price|kg|lbs?|grams?|(birth|body)(wt)?)\b"
)
_FEWEST_VALUES = 3


def find_likely_weights(drafts: Sequence[Draft]) -> None:
    has_things = any(_OF_A_THING.search(words_of(draft.name)) for draft in drafts)
    for draft in drafts:
        is_plain = draft.may_be_left_out and len(draft.values) >= _FEWEST_VALUES
        if is_plain and (reason := _why_a_weight(draft, has_things)):
            draft.decide("unused", f"{LIKELY_WEIGHT}: {reason}")


def _why_a_weight(draft: Draft, has_things: bool) -> str | None:
    """`has_things` says that the table measures bodies or goods, which have weights too."""
    words, is_whole_typed = words_of(draft.name), draft.values.dtype.kind in "iub"
    is_named = _WEIGHT.search(words) or _SURVEY_WEIGHT.search(words)
    if (is_whole_typed and not is_named) or draft.numbers is None or draft.notation.unit:
        return None
    known = ~np.isnan(draft.numbers)
    numbers, weights = draft.numbers[known], draft.amounts[1][known]
    if numbers.min() < 0 or weights[numbers == 0].sum() > 0.2 * weights.sum():
        return None
    top = numbers.max()
    mean = np.average(numbers / top, weights=weights) * top
    spread = np.average((numbers / mean - 1) ** 2, weights=weights) ** 0.5
    has_fractions = bool((numbers % 1).any())
    # Weights are scaled to a mean of exactly 1, which a measurement has only by chance.
    is_exact = abs(mean - 1) < (0.1 if is_named else 0.1 * spread / draft.n_filled**0.5)
    if has_fractions and is_exact and (is_named or len(numbers) > 8):
        return f"its numbers are positive, and their mean is {mean:.3f}"
    if not (has_fractions or len(numbers) > 32):
        return None
    if spread < 0.2 and 30 < mean < 220:  # adults, in kilograms or pounds
        return None
    if (_SURVEY_WEIGHT.search(words) and not _OF_A_THING.search(words)) or (
        is_named and _OF_A_SURVEY.search(words)
    ):
        return "its numbers are positive, and its name says so"
    is_bare = re.fullmatch(r"(weights?|wt|gewicht|poids|peso)( [0-9]+)?", words)
    if is_bare and not has_things and spread > 0.35:
        return "its name says so, and its numbers vary more than bodies do"
    return None
