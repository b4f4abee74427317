"""Where DuckDB, SQLite and PostgreSQL differ."""

import math
from collections import Counter
from collections.abc import Sequence

from gpucat.export.sql.dialect import FENCE, MARK, Dialect

_MOST_NAME_BYTES = 63
_MOST_ARGUMENTS = 100
_MOST_SHIFT = 62


class DuckDB(Dialect):
    title = "DuckDB"
    barrier = None  # a subquery on each row would become a join, and lose the rows' order

    def is_among(self, item: str, items: Sequence[str]) -> str:
        if len(items) < 5:
            return super().is_among(item, items)
        return f"list_contains([{', '.join(items)}], {item})"  # a long IN becomes a join too

    def composed(self, text: str) -> str:
        return f"nfc_normalize({text})"

    def matches(self, text: str, *patterns: str) -> str:
        return f"regexp_matches({text}, {self.text('|'.join(patterns))})"

    def has_real_type(self, cell: str) -> str:
        return self.matches(f"typeof({cell})", "^(DOUBLE|FLOAT|DECIMAL)")

    def parsed(self, text: str) -> str:
        number = f"TRY_CAST({text} AS DOUBLE)"
        return f"CASE WHEN isfinite({number}) THEN {number} END"


class Postgres(Dialect):
    title = "PostgreSQL"
    most_columns = 1664
    barrier = "OFFSET 0"

    def identity(self, name: str) -> str:
        return name.encode(errors="replace")[:_MOST_NAME_BYTES].decode(errors="ignore")

    def _quoted(self, value: str) -> str:
        """A server's settings decide what a backslash means, but not in this form."""
        quoted = super()._quoted(value)
        return "E" + quoted.replace("\\", "\\\\") if "\\" in value else quoted

    def composed(self, text: str) -> str:
        return f"normalize({text}, NFC)"

    def matches(self, text: str, *patterns: str) -> str:
        return f"{text} ~ {self.text('|'.join(patterns))}"

    def has_real_type(self, cell: str) -> str:
        return f"pg_typeof({cell}) = ANY('{{float4, float8, numeric}}'::regtype[])"

    def parsed(self, text: str) -> str:
        """A cast out of range would stop the whole query."""
        size = f"abs({text}::numeric)"
        return (
            f"CASE WHEN {size} < 5e-324 THEN 0 WHEN {size} <= 1.7976931348623157e308 "
            f"THEN {text}::float8 END"
        )


class SQLite(Dialect):
    """It has no arrays and no regular expressions, and a cell of any type in any column."""

    title = "SQLite"
    most_columns = 2000
    barrier = "LIMIT -1 OFFSET 0"
    _character = "char"

    def real(self, value: float) -> str:
        """As a whole number and powers of two, since a decimal may be read one bit wrong."""
        if math.isinf(value):
            return "9e999" if value > 0 else "-9e999"
        whole, divisor = float(value).as_integer_ratio()
        if divisor == 1 and abs(whole) < 2**53:
            return f"{whole}.0" if whole >= 0 else f"({whole}.0)"
        zeros = (whole & -whole).bit_length() - 1
        sign, shift = ("*", zeros) if divisor == 1 else ("/", divisor.bit_length() - 1)
        steps = [min(shift - done, _MOST_SHIFT) for done in range(0, shift, _MOST_SHIFT)]
        return f"({whole >> zeros} * 1.0{''.join(f' {sign} {2**step}' for step in steps)})"

    def reals(self, value: float) -> list[str]:
        is_exact = math.isinf(value) or (abs(value) < 2**53 and value % 1 == 0)
        return [self.real(value)] + [repr(float(value))] * (not is_exact)

    def as_real(self, number: str) -> str:
        return f"CAST({number} AS REAL)"

    def as_text(self, cell: str) -> str:
        return f"CAST({cell} AS TEXT) COLLATE BINARY"

    def least(self, numbers: Sequence[str]) -> str:
        if len(numbers) > _MOST_ARGUMENTS:
            starts = range(0, len(numbers), _MOST_ARGUMENTS)
            return self.least([self.least(numbers[s : s + _MOST_ARGUMENTS]) for s in starts])
        return f"min({', '.join(numbers)})" if len(numbers) > 1 else numbers[0]

    def pick(self, code: str, values: Sequence[int]) -> str:
        [(usual, _)] = Counter(values).most_common(1)
        others = [f"WHEN {n} THEN {value}" for n, value in enumerate(values, 1) if value != usual]
        return f"CASE {code} {' '.join(others)} ELSE {usual} END" if others else str(usual)

    def position(self, text: str, part: str) -> str:
        return f"instr({text}, {part})"

    def translate(self, text: str, old: str, new: str) -> str:
        return (
            f"CASE WHEN {text} GLOB '*[' || {old} || ']*' THEN (WITH RECURSIVE r(s, i) AS (SELECT "
            f"{text}, 1 UNION ALL SELECT replace(s, substr({old}, i, 1), substr({new}, i, 1)), "
            f"i + 1 FROM r WHERE i <= length({old})) SELECT s FROM r WHERE i > length({old})) "
            f"ELSE {text} END"
        )

    def matches(self, text: str, *patterns: str) -> str:
        globs = (
            f"*{pattern.replace('.*', '*')}*".removeprefix("*^").removesuffix("$*")
            for pattern in patterns
        )
        return f"({' OR '.join(f'{text} GLOB {self.text(glob)}' for glob in globs)})"

    def has_real_type(self, cell: str) -> str:
        return f"typeof({cell}) = 'real'"

    def parsed(self, text: str) -> str:
        return f"nullif(nullif({self.as_real(text)}, 9e999), -9e999)"

    def number(self, cell: str, text: str) -> str:
        # A real's text has only 15 digits. A text equals its cast only if all of it is a number.
        return (
            f"CASE WHEN {self.has_real_type(cell)} THEN {cell} "
            f"WHEN {text} = CAST({text} AS NUMERIC) THEN {self.parsed(text)} END"
        )

    def fenced(self, text: str, padding: str) -> str:
        mark, fence = self.text(MARK), self.text(FENCE)
        # `stop` is a mark's place in `rest`, or 0 before the first is found.
        after = "substr(rest, stop + 1)"
        is_outside = f"instr({after}, ')') NOT BETWEEN 1 AND instr({after} || '(', '(')"
        is_end = f"stop > 0 AND (instr({text}, '(') = 0 OR {is_outside})"
        answer = f"trim(substr(rest, 1, stop - 1), {padding})"
        return (
            f"(WITH RECURSIVE r(done, rest, stop) AS (SELECT {fence}, {text} || {mark}, 0 "
            f"UNION ALL SELECT CASE WHEN {is_end} THEN done || {answer} || {fence} ELSE done END, "
            f"CASE WHEN {is_end} THEN {after} ELSE rest END, "
            f"CASE WHEN {is_end} THEN 0 ELSE stop + instr({after}, {mark}) END "
            "FROM r WHERE rest <> '') SELECT done FROM r WHERE rest = '')"
        )


DIALECTS: dict[str, Dialect] = {"duckdb": DuckDB(), "sqlite": SQLite(), "postgres": Postgres()}
