"""Named values, laid out as a chain of steps in which each is worked out once for a row."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from gpucat.errors import InputError
from gpucat.export.sql.dialect import Dialect

ROW = "gpucat_row"
_USE = re.compile("\0(\\w+)\0")  # no literal or identifier can hold this character
_MOST_TERMS = 30


@dataclass
class _Value:
    expression: str
    step: int
    last_use: int = 0


@dataclass
class Steps:
    dialect: Dialect
    _values: dict[str, _Value] = field(default_factory=dict)
    _constants: dict[str, str] = field(default_factory=dict)
    _counts: Counter[str] = field(default_factory=Counter)
    _first_open: int = 1

    def let(self, kind: str, expression: str) -> str:
        """Name a value in the earliest step that has all it needs. Give what stands for it."""
        used = [self._values[name] for name in _USE.findall(expression)]
        step = max([self._first_open, *(value.step + 1 for value in used)])
        for value in used:
            value.last_use = max(value.last_use, step)
        self._counts[kind] += 1
        name = f"{kind}_{self._counts[kind]}"
        self._values[name] = _Value(expression, step)
        return f"\0{name}\0"

    def constant(self, kind: str, value: str) -> str:
        """A long text that many columns need, written once."""
        if value not in self._constants:
            self._constants[value] = self.let(kind, self.dialect.text(value))
        return self._constants[value]

    def close(self) -> None:
        """Start further values after all those so far, so that no step grows too wide."""
        self._first_open = max(value.step for value in self._values.values())

    def select(self, result: str, name: str, table: str, comments: Iterable[str]) -> str:
        """Every column of the table, and the result under this name."""
        [last] = _USE.findall(result)
        n_steps, barrier = self._values[last].step, self.dialect.barrier
        chain = ",\n".join(self._step(step, table) for step in range(1, n_steps + 1))
        heading = "SELECT\n" + "".join(f"  -- {comment}\n" for comment in comments)
        if barrier is None:
            inner = f"WITH\n{chain}\nSELECT * FROM gpucat_{n_steps}"
            return f"{heading}  {ROW}.*, {last} AS {name}\nFROM (\n{inner}\n)"
        inner = f"WITH\n{chain}\nSELECT {last} FROM gpucat_{n_steps}"
        return f"{heading}  {ROW}.*, (\n{inner}\n) AS {name}\nFROM {table} AS {ROW}"

    def _step(self, step: int, table: str) -> str:
        barrier, values = self.dialect.barrier, self._values.items()
        kept = [ROW] * (barrier is None) + [n for n, v in values if v.step < step < v.last_use]
        new = [f"{v.expression} AS {n}".replace("\0", "") for n, v in values if v.step == step]
        if len(kept) + len(new) > self.dialect.most_columns:
            raise InputError(
                f"The model needs more values at once than the {self.dialect.most_columns:,} that "
                f"{self.dialect.title} allows. Use fewer clusters, a model from shorten, or DuckDB."
            )
        lines = ",\n  ".join([", ".join(kept)] * bool(kept) + new)
        first_source = None if barrier else f"FROM {table} AS {ROW}"
        ending = filter(None, [f"FROM gpucat_{step - 1}" if step > 1 else first_source, barrier])
        return f"gpucat_{step} AS (SELECT\n  {lines}\n  {' '.join(ending)})"


def total(terms: Sequence[str]) -> str:
    """In brackets of a few terms each, since databases limit the depth of an expression."""
    if len(terms) <= _MOST_TERMS:
        return " + ".join(terms) or "0"
    starts = range(0, len(terms), _MOST_TERMS)
    return total([f"({total(terms[start : start + _MOST_TERMS])})" for start in starts])


def case(branches: Iterable[tuple[str, object]], otherwise: object = "NULL") -> str:
    whens = " ".join(f"WHEN {condition} THEN {result}" for condition, result in branches)
    return f"CASE {whens} ELSE {otherwise} END" if whens else str(otherwise)
