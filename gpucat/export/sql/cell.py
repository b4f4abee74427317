"""One cell of the row as text and as a number, whatever type the database gives its column."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property

from gpucat.codebook.matching import NARROW
from gpucat.export.sql.steps import Steps, case

_LAST_SPACE, _LAST_CASED = 0x3000, 0x1E943
_GROUP_MARKS = "' "


@dataclass(eq=False)
class Cell:
    """`decimal` is the mark, if any, with which the fit's file wrote this column's numbers."""

    steps: Steps
    stored: str
    decimal: str | None

    @cached_property
    def raw(self) -> str:
        return self.steps.let("raw", self.steps.dialect.as_text(self.stored))

    @cached_property
    def text(self) -> str:
        """As `plain_text` gives it."""
        steps, sql, raw = self.steps, self.steps.dialect, self.raw
        wide = steps.constant("wide", "".join(map(chr, NARROW)))
        narrow = steps.constant("narrow", "".join(map(chr, NARROW.values())))
        tidied = f"trim({sql.translate(sql.composed(raw), wide, narrow)}, {spaces(steps)})"
        return steps.let("text", case([(sql.matches(raw, "[^ -~]"), tidied)], f"trim({raw}, ' ')"))

    @cached_property
    def number(self) -> str:
        """NULL unless it is a bare number."""
        steps, sql = self.steps, self.steps.dialect
        plain = sql.number(self.stored, self.text)
        if not self.decimal:
            return steps.let("number", plain)
        digits = steps.let("digits", f"ltrim({self.text}, '+-')")
        size = grouped_number(steps, digits, self.decimal)
        typed = f"{size} * {case([(f'substr({self.text}, 1, 1) = ' + sql.text('-'), -1)], 1)}"
        is_typed = f"NOT {sql.has_real_type(self.stored)} AND {size} IS NOT NULL"
        return steps.let("number", case([(is_typed, typed)], plain))


def spaces(steps: Steps) -> str:
    return steps.constant("spaces", _every_space())


def folded(steps: Steps, text: str, wanted: Iterable[str]) -> str:
    """As `str.casefold`, for texts that could then hold one of those wanted.

    No database folds as Python does, and SQLite knows the case of ASCII alone.
    """
    sql, joined = steps.dialect, "\0".join(wanted)
    pairs = [(old, new) for old, new in _foldings() if new in joined]
    for old, new in pairs:
        if len(new) > 1:
            text = steps.let("folding", f"replace({text}, {sql.text(old)}, {sql.text(new)})")
    if singles := [pair for pair in pairs if len(pair[1]) == 1]:
        old, new = (sql.text("".join(side)) for side in zip(*singles, strict=True))
        text = sql.translate(text, old, new)
    return steps.let("folded", f"lower({text})")


def grouped_number(steps: Steps, digits: str, decimal: str) -> str:
    """The number in digits such as 1,234.5, with this decimal mark. NULL if they spell none."""
    sql, groups = steps.dialect, {".": ",", ",": "."}[decimal] + _GROUP_MARKS
    digit, group = "[0-9]", f"[{groups}]"
    faults = [f"[^0-9.,{_GROUP_MARKS}]", "[^0-9]$", f"[{decimal}].*[^0-9]"]
    faults += [f"^{group}", f"^0.*{group}", digit * 4 + group, group + digit * 4]
    faults += [group + digit * count + end for count in range(3) for end in ("[^0-9]", "$")]
    bare = digits
    for mark in groups:
        bare = f"replace({bare}, {sql.text(mark)}, '')"
    is_sound = f"{digits} <> '' AND NOT {sql.matches(digits, *faults)}"
    bare = steps.let("bare", case([(is_sound, f"replace({bare}, ',', '.')")]))
    return steps.let("size", sql.parsed(bare))


@cache
def _every_space() -> str:
    return "".join(filter(str.isspace, map(chr, range(_LAST_SPACE + 1))))


@cache
def _foldings() -> list[tuple[str, str]]:
    letters = map(chr, range(128, _LAST_CASED + 1))
    return [(letter, letter.casefold()) for letter in letters if letter.casefold() != letter]
