"""How a database spells the few things that the statement needs. These are the common forms."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

_UNPRINTABLE = re.compile(
    r"([\x00-\x1f\x7f-\xa0\u1680\u2000-\u200f\u2028-\u202f\u205f-\u206f\u3000])"
)
_PLAIN_NUMBER = "^[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?[0-9]{1,3})?$"

MARK, FENCE = "\x01", "\x02"
"""In a cell of several answers: any separator, and one that does part two answers."""


class Dialect(ABC):
    """Arguments are SQL expressions, but for `value`, `values`, `name` and patterns."""

    title: ClassVar[str]
    most_columns: ClassVar[float] = math.inf
    barrier: ClassVar[str | None]
    """Ends a step of a subquery on the row, so that it is not copied into each of its uses.

    With None, the steps are stages of the whole table instead.
    """
    _character: ClassVar[str] = "chr"

    def identity(self, name: str) -> str:
        """Equal for column names that the database cannot tell apart."""
        return re.sub("[A-Z]+", lambda found: found[0].lower(), name)

    def identifier(self, name: str) -> str:
        return '"' + name.replace('"', '""') + '"'

    def text(self, value: str) -> str:
        """Invisible characters go by number, so that no editor or terminal changes them."""
        pieces = [
            f"{self._character}({ord(piece)})" if index % 2 else self._quoted(piece)
            for index, piece in enumerate(_UNPRINTABLE.split(value))
            if piece
        ]
        return f"({' || '.join(pieces)})" if len(pieces) > 1 else "".join(pieces) or "''"

    def _quoted(self, value: str) -> str:
        return "'" + value.replace("'", "''") + "'"

    def real(self, value: float) -> str:
        return self.as_real(f"'{float(value)!r}'")

    def reals(self, value: float) -> list[str]:
        """Every number that a cell may hold for this one."""
        return [self.real(value)]

    def as_real(self, number: str) -> str:
        return f"{number}::float8"

    def as_text(self, cell: str) -> str:
        """Without the column's collation, which might ignore case."""
        return f'CAST({cell} AS TEXT) COLLATE "C"'

    def least(self, numbers: Sequence[str]) -> str:
        return f"least({', '.join(numbers)})"

    def is_among(self, item: str, items: Sequence[str]) -> str:
        return f"{item} = {items[0]}" if len(items) == 1 else f"{item} IN ({', '.join(items)})"

    def pick(self, code: str, values: Sequence[int]) -> str:
        """The value at a place that counts from 1."""
        return f"(ARRAY[{', '.join(map(str, values))}]::bigint[])[{code}]"

    def position(self, text: str, part: str) -> str:
        return f"strpos({text}, {part})"

    def composed(self, text: str) -> str:
        """In Unicode's form NFC, if the database can do that."""
        return text

    def translate(self, text: str, old: str, new: str) -> str:
        """Character by character. None of `old` is ASCII."""
        return f"translate({text}, {old}, {new})"

    @abstractmethod
    def matches(self, text: str, *patterns: str) -> str:
        """Whether any is found. SQLite takes only characters, classes, `.*`, `^` and `$`."""

    @abstractmethod
    def has_real_type(self, cell: str) -> str:
        """Whether it is stored as a number that may have a fraction."""

    @abstractmethod
    def parsed(self, text: str) -> str:
        """The number that a text is known to spell, or NULL if it is too large."""

    def number(self, cell: str, text: str) -> str:
        """A cell's number, if it is stored as one or spells one plainly. Else NULL."""
        infinities = [f"'{sign}{word}'" for sign in ("", "-") for word in ("inf", "Infinity")]
        return (
            f"CASE WHEN {self.matches(text, _PLAIN_NUMBER)} THEN {self.parsed(text)} "
            f"WHEN {self.has_real_type(cell)} AND {self.is_among(text, infinities)} "
            f"THEN {self.as_real(text)} END"
        )

    def fenced(self, text: str, padding: str) -> str:
        """The answers between marks, trimmed, with a fence on each side.

        A mark within brackets, as in "Fruit (apples, pears)", parts nothing.
        """
        mark, fence = self.text(MARK), self.text(FENCE)
        answer, ended = self.text(f"((?:[^()]*[)]|[^{MARK}])*){MARK}"), self.text(rf"\1{FENCE}")
        parted = (
            f"{fence} || CASE WHEN strpos({text}, '(') = 0 THEN replace({text}, {mark}, {fence}) "
            f"|| {fence} ELSE regexp_replace({text} || {mark}, {answer}, {ended}, 'g') END"
        )
        run = f"'[' || {padding} || ']*'"
        return f"regexp_replace({parted}, {run} || {fence} || {run}, {fence}, 'g')"
