"""A cell's code, counted from 1. The column itself is asked for the code of each spelling."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpucat.codebook.columns import (
    NO,
    YES,
    BinnedColumn,
    CategoryColumn,
    NumberColumn,
    OptionColumn,
)
from gpucat.codebook.matching import plain_text
from gpucat.export.sql.amounts import amount
from gpucat.export.sql.cell import Cell, folded, spaces
from gpucat.export.sql.dialect import FENCE, MARK
from gpucat.export.sql.spellings import is_storable, known_values, numbers_of, texts_of
from gpucat.export.sql.steps import Steps, case
from gpucat.readers.values import MISSING, as_number, objects

Branches = list[tuple[str, object]]

_LARGEST = np.finfo(np.float64).max


@dataclass(frozen=True)
class Coder:
    """`na` has the values that the fit's file was told to read as missing."""

    cell: Cell
    na: Sequence[str]

    def category(self, column: CategoryColumn) -> str:
        cell, values, unseen = self.cell, known_values(column), column.n_categories
        branches = self._blanks(column)
        numbers = {} if isinstance(column, BinnedColumn) else _codes(column, numbers_of(values))
        branches += self._texts(column, values, numbers)
        if isinstance(column, BinnedColumn):
            branches += self._bins(column)
        elif numbers := {number: code for number, code in numbers.items() if code != unseen}:
            if column.matching is None:
                branches += self._unmatched_in_format_1(column)
            branches += self._numbers(numbers)
            truths = {word: numbers[n] for n, word in enumerate(("false", "true")) if n in numbers}
            branches += self._look_up(f"lower({cell.text})", truths)
        return cell.steps.let("code", case(branches, unseen + 1))

    def options(self, columns: Sequence[OptionColumn]) -> list[str]:
        """For all the options of one cell, which is split once."""
        steps, sql, first = self.cell.steps, self.cell.steps.dialect, columns[0]
        fold = str.casefold if first.merge_case else str
        mark = first.separator.strip(" ") or first.separator
        options = [fold(column.option).replace(mark, MARK) for column in columns]
        answers = self._answers(mark, options if first.merge_case else None)
        blank = steps.let("blank", case(self._blanks(first), 0))
        codes = []
        for option in options:
            branches: Branches = [(f"{blank} > 0", blank)]
            if is_storable(option):
                found = sql.position(answers, sql.text(FENCE + option + FENCE))
                branches.append((f"{found} > 0", YES + 1))
            codes.append(steps.let("code", case(branches, NO + 1)))
        return codes

    def number(self, column: NumberColumn) -> tuple[str, str]:
        """The scaled number, NULL for a blank; and whether `predict` would refuse the cell."""
        steps, sql = self.cell.steps, self.cell.steps.dialect
        value = amount(self.cell, column.notation)
        blanks = [*MISSING, *self.na, *(column.matching.blanks if column.matching else ())]
        is_blank = f"{steps.let('blank', case(self._among(sorted(blanks, key=str), 0), 0))} > 0"
        is_finite = f"abs({value}) <= {sql.reals(_LARGEST)[-1]}"
        scaled = f"({value} - {sql.real(column.mean)}) / {sql.real(column.scale)}"
        return (
            steps.let("scaled", case([(is_blank, "NULL"), (is_finite, scaled)])),
            f"NOT coalesce({is_blank} OR {is_finite}, FALSE)",
        )

    def is_missing(self, columns: Iterable[CategoryColumn | NumberColumn]) -> str:
        known = {v for c in columns if isinstance(c, CategoryColumn) for v in c.values.tolist()}
        return f"{case(self._among([*sorted(MISSING - known), *self.na], 0), 0)} > 0"

    def _blanks(self, column: CategoryColumn) -> Branches:
        """Before any folding of case, as a file's reader finds them."""
        blank, unseen = int(column.codes_of(objects([]))[0]), column.n_categories
        given = column.matching.blanks if column.matching else ()
        codes = _codes(column, [*sorted(MISSING), *texts_of(given)])
        codes |= {text: blank for text in MISSING if codes[text] == unseen}
        numbers = _codes(column, numbers_of(given))
        return [
            *self._among(self.na, blank),
            *self._look_up(self.cell.text, codes),
            *self._numbers(numbers),
        ]

    def _among(self, values: Sequence[Any], code: int) -> Branches:
        """One code for these values and for NULL."""
        return [
            (f"{self.cell.text} IS NULL", code + 1),
            *self._look_up(self.cell.text, dict.fromkeys(texts_of(values), code)),
            *self._numbers(dict.fromkeys(numbers_of(values), code)),
        ]

    def _texts(
        self, column: CategoryColumn, values: Sequence[Any], numbers: Mapping[float, int]
    ) -> Branches:
        """Those that their number does not settle."""
        cell, is_binned = self.cell, isinstance(column, BinnedColumn)
        codes = {
            text.casefold() if column.merge_case else text: code
            for text, code in _codes(column, texts_of(values)).items()
            if code != column.n_categories
            and ((n := as_number(text)) is None or not (is_binned or numbers.get(n) == code)
                 or column.matching is None)
        }  # fmt: skip
        # Where spaces or the form of a letter alone tell categories apart.
        is_exact = column.matching is None
        exact = {
            text: code
            for text, code in codes.items()
            if is_exact or codes.get(plain_text(text)) != code
        }
        tidy = {} if is_exact else {t: c for t, c in codes.items() if _is_plain(t)}
        branches = []
        for text, own in ((cell.raw, exact), (cell.text, tidy)):
            if own:
                key = folded(cell.steps, text, own) if column.merge_case else text
                branches += self._look_up(key, own)
        return branches

    def _bins(self, column: BinnedColumn) -> Branches:
        sql, value = self.cell.steps.dialect, amount(self.cell, column.notation)
        branches: Branches = []
        for code, edge in enumerate(column.edges.tolist()):
            if (own := float(np.nextafter(edge, -np.inf))) in column.own_bins:
                tests = [f"{value} <= {real}" for real in sql.reals(own)]
                branches.append((" OR ".join(tests), code + 1))
            else:
                tests = [f"{value} < {real}" for real in sql.reals(edge)]
                branches.append((" AND ".join(tests), code + 1))
        return [*branches, (f"{value} IS NOT NULL", len(column.edges) + 1)]

    def _unmatched_in_format_1(self, column: CategoryColumn) -> Branches:
        """There, a text never matched another text by its number, nor "07" the number 7."""
        cell, sql = self.cell, self.cell.steps.dialect
        is_padded = f"{sql.matches(cell.raw, '^0[0-9]')} AND NOT {sql.matches(cell.raw, '[^0-9]')}"
        has_texts = any(isinstance(value, str) for value in column.values.tolist())
        is_unmatched = f"NOT {sql.has_real_type(cell.stored)}" if has_texts else is_padded
        return [(is_unmatched, column.n_categories + 1)]

    def _answers(self, mark: str, to_fold: Sequence[str] | None) -> str:
        """As `split_answers`, between fences."""
        cell, steps, sql = self.cell, self.cell.steps, self.cell.steps.dialect
        is_whole = f"{sql.has_real_type(cell.stored)} AND {sql.matches(cell.text, '[.]0$')}"
        whole = f"substr({cell.text}, 1, length({cell.text}) - 2)"
        text = steps.let("answers", case([(is_whole, whole)], cell.text))
        text = text if to_fold is None else folded(steps, text, to_fold)
        ends = f"substr({text}, 1, 1) || substr({text}, length({text}), 1)"
        is_list = f"{ends} IN ('[]', '{{}}')"
        inner = case([(is_list, f"substr({text}, 2, length({text}) - 2)")], text)
        marked = steps.let("marked", f"replace({inner}, {sql.text(mark)}, {sql.text(MARK)})")
        padding = steps.let("padding", case([(is_list, sql.text("\"' "))], spaces(steps)))
        return steps.let("answers", sql.fenced(marked, padding))

    def _look_up(self, key: str, codes: Mapping[str, int]) -> Branches:
        sql = self.cell.steps.dialect
        return self._by_code(key, ((sql.text(text), code) for text, code in codes.items()))

    def _numbers(self, codes: Mapping[float, int]) -> Branches:
        sql = self.cell.steps.dialect
        pairs = [(real, code) for number, code in codes.items() for real in sql.reals(number)]
        return self._by_code(self.cell.number, pairs) if pairs else []

    def _by_code(self, key: str, pairs: Iterable[tuple[str, int]]) -> Branches:
        groups: dict[int, list[str]] = {}
        for literal, code in pairs:
            groups.setdefault(code, []).append(literal)
        is_among = self.cell.steps.dialect.is_among
        return [(is_among(key, literals), code + 1) for code, literals in groups.items()]


def unless_unanswered(steps: Steps, boxes: Sequence[str]) -> list[str]:
    """Whoever ticked no box of a question did not answer it."""
    no, missing = NO + 1, YES + 2
    marks = [(f"{box} NOT IN ({no}, {missing})", 1) for box in boxes]
    answered = steps.let("answered", case(marks, 0))
    return [steps.let("code", case([(f"{answered} = 1", box)], missing)) for box in boxes]


def _codes(column: CategoryColumn, values: Sequence[Any]) -> dict[Any, int]:
    return dict(zip(values, column.codes_of(objects(values)).tolist(), strict=False))


def _is_plain(text: str) -> bool:
    """Whether or not its accents are composed."""
    return unicodedata.normalize("NFC", text) == plain_text(text)
