"""Several answers in one cell, such as "mint;kale"."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from gpucat.codebook.columns import split_answers
from gpucat.codebook.draft import Draft
from gpucat.readers.values import as_amount, looks_blank

_SEPARATORS = (";#", ";", "|", "┋", "\n", "、", ", ", ",", "/", "+", " ")
_WIDE_MARKS = {0xFF1B: ";", 0xFF0C: ","}
_MOST_OPTIONS = 60
_FEWEST_CELLS = 5
_RAREST_OPTION = 0.005
_MOST_WRITE_INS = 0.1  # of all answers


def find_separator(draft: Draft) -> str | None:
    """The mark between answers, if the cells are combinations of a short list of them."""
    if draft.values.dtype != object or len(draft.values) < _FEWEST_CELLS:
        return None
    cells = _cells(draft)
    every = "".join(cells)
    return next((sep for sep in _SEPARATORS if sep in every and _combines(cells, sep)), None)


def likeliest_separator(draft: Draft) -> str:
    """For a column that the user says holds several answers."""
    every = "".join(_cells(draft))
    return find_separator(draft) or next((sep for sep in _SEPARATORS[:-1] if sep in every), ";")


def find_options(draft: Draft, separator: str) -> list[str]:
    """The answers in sorted order, without rare write-ins."""
    cells = _cells(draft)
    holders: dict[str, list[str]] = defaultdict(list)
    for cell in cells:
        for answer in dict.fromkeys(split_answers(cell, separator)):
            holders[answer].append(cell)
    common = _common(_answer_weights(cells, separator), sum(cells.values()))
    options = {answer for answer in holders if answer in common}
    # An option that holds the separator itself comes apart into pieces that always go together.
    for answer in sorted(options):
        parts = split_answers(holders[answer][0], separator)
        before = parts[parts.index(answer) - 1] if parts.index(answer) else None
        if "," in separator and before and holders[before] == holders[answer]:
            options.discard(answer)
    return sorted(options)


def _cells(draft: Draft) -> dict[str, float]:
    pairs = zip(draft.values.tolist(), draft.weights.tolist(), strict=True)
    cells: dict[str, float] = defaultdict(float)
    for value, weight in pairs:
        if not looks_blank(value):
            cells[str(value).translate(_WIDE_MARKS)] += weight
    return cells


def _answer_weights(cells: dict[str, float], separator: str) -> dict[str, float]:
    weights: dict[str, float] = defaultdict(float)
    for cell, weight in cells.items():
        for answer in split_answers(cell, separator):
            weights[answer] += weight
    return weights


def _common(weights: dict[str, float], total: float) -> set[str]:
    least = 0.0 if len(weights) <= 12 else max(_RAREST_OPTION * total, min(weights.values()) * 1.01)
    if min(weights.values(), default=0) >= 4 * _RAREST_OPTION * total:
        least = 0.0
    return {answer for answer, weight in weights.items() if weight >= least}


def _combines(cells: dict[str, float], separator: str) -> bool:
    total = sum(cells.values())
    if sum(weight for cell, weight in cells.items() if separator in cell) < 0.1 * total:
        return False
    weights = _answer_weights(cells, separator)
    options = _common(weights, total)
    is_listed = sum(weights[option] for option in options) / (sum(weights.values()) or 1)
    if not 2 < len(options) <= _MOST_OPTIONS or is_listed < 1 - _MOST_WRITE_INS:
        return False
    lists = [split_answers(cell, separator) for cell in cells]
    lists = [answers for answers in lists if answers and options.issuperset(answers)]
    if len(lists) <= len(options) * (2 if separator == " " else 1):
        return False
    if any(len(set(answers)) < len(answers) for answers in lists):  # as in a date, or a sentence
        return False
    if separator in ",/" and all(as_amount(o) is not None for o in options):
        return max(map(len, lists)) > 2 and len({len(answers) for answers in lists}) > 2
    return _move_about(lists)


def _move_about(lists: Sequence[Sequence[str]]) -> bool:
    """Options have different places in different cells. In "Leeds, England" they never do."""
    places = Counter(answer for _, answer in {pair for own in lists for pair in enumerate(own)})
    later = {answer for answers in lists for answer in answers[1:]}
    return 2 * sum(places[answer] > 1 for answer in later) > len(later) > 1
