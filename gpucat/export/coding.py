"""A column as SPSS or Stata stores it: numbers or strings, with labels and missing codes."""

import datetime as dt
import math
import re
import string
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from gpucat.readers.files.variables import Code, Variable, clock_of
from gpucat.readers.values import as_number, is_padded_code

_DISPLAYS = {
    "SPSS": {"date": "DATE11", "datetime": "DATETIME20", "time": "TIME8"},
    "Stata": {"date": "%td", "datetime": "%tc", "time": "%tcHH:MM:SS"},
}
_LARGEST_EXACT, _LARGEST_LABELLED = 2**53, 2_147_483_620  # the second is Stata's
_MOST_SPSS_MISSING = 3
_TICK = dt.timedelta(milliseconds=1)  # every unit is a whole number of these


@dataclass(frozen=True)
class Coded:
    """`codes` has the code of each distinct value of a column, and None for a blank."""

    codes: list[Code | None]
    variable: Variable


def from_variable(texts: Sequence[str], variable: Variable, program: str) -> Coded:
    return for_program(Coded([variable.code(text) for text in texts], variable), program)


def as_strings(texts: Sequence[str | None], program: str) -> Coded:
    return Coded([text or None for text in texts], Variable(program, "string"))


def from_text(typed: Sequence[str | None], read: Sequence[str | None], program: str) -> Coded:
    """Numbers if all are, once read. Those that the user called missing are declared so."""
    present = [text for text in read if text is not None]
    if not all(map(_is_storable, present)):
        return as_strings(typed, program)
    codes: list[Any] = [as_number(new or old) for old, new in zip(typed, read, strict=True)]
    missing = {c for c, new in zip(codes, read, strict=True) if new is None and c is not None}
    ranges = tuple((code, code) for code in sorted(missing))
    return for_program(Coded(codes, Variable("SPSS", missing=ranges)), program)


def from_type(kind: pa.DataType, texts: Sequence[str | None], program: str) -> Coded | None:
    """For the types that these programs have a form of."""
    if pa.types.is_boolean(kind):
        codes: list[Code | None] = [None if t is None else int(t == "true") for t in texts]
        return Coded(codes, Variable(program, labels={0: "false", 1: "true"}))
    if pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and kind.tz is None):
        display = _DISPLAYS[program]["date" if pa.types.is_date(kind) else "datetime"]
        if all(text is None or re.match(r"(?!0000)\d{4}-", text) for text in texts):
            return from_variable(
                [t or "" for t in texts], Variable(program, display=display), program
            )
    if pa.types.is_floating(kind):
        numbers = [math.nan if text is None else float(text) for text in texts]
        return Coded([n if math.isfinite(n) else None for n in numbers], Variable(program))
    return None


def _is_storable(text: str) -> bool:
    number = as_number(text)
    is_exact = number is not None and (abs(number) <= _LARGEST_EXACT or not text.isdecimal())
    return is_exact and abs(number) < 1e300 and not is_padded_code(text)


def for_program(coded: Coded, program: str) -> Coded:
    coded = _with_clock(coded, program)
    return _for_stata(coded) if program == "Stata" else _for_spss(coded)


def _with_clock(coded: Coded, program: str) -> Coded:
    """Each program counts time from its own day, in its own unit, and has its own formats."""
    variable = coded.variable
    if variable.program == program:
        return coded
    display = _DISPLAYS[program][variable.clock.kind] if variable.clock else None
    old, new = variable.clock, clock_of(program, display)
    if old is None or new is None:
        return replace(coded, variable=replace(variable, program=program, display=None))
    shift = 0 if old.kind == "time" else (old.epoch - new.epoch) / new.unit

    def moved(code: Any) -> Any:
        if code is None or isinstance(code, str):
            return code
        return code * (old.unit / _TICK) / (new.unit / _TICK) + shift

    labels = {moved(code): label for code, label in variable.labels.items()}
    missing = tuple((moved(low), moved(high)) for low, high in variable.missing)
    return Coded(
        list(map(moved, coded.codes)), Variable(program, "double", labels, missing, display)
    )


def _for_stata(coded: Coded) -> Coded:
    """Stata labels only whole numbers, and its missing codes are .a to .z."""
    variable = coded.variable
    valid = [code for code in variable.labels if not variable.is_missing(code)]
    if variable.is_string or not all(map(_can_be_labelled, valid)):
        texts: list[Code | None] = [
            None if code is None or variable.is_missing(code) else variable.spell(code)
            for code in coded.codes
        ]
        return Coded(texts, Variable("Stata", "string"))
    missing = _missing_codes(coded)
    own = {c: c.lower() for c in missing if isinstance(c, str) and c in string.ascii_letters}
    free = [tag for tag in string.ascii_lowercase if tag not in own.values()]
    tags: dict[Code, Code | None] = dict.fromkeys(missing)  # past .z, they are plainly missing
    tags |= own | dict(zip([code for code in missing if code not in own], free, strict=False))
    return _recoded(coded, tags, ())


def _for_spss(coded: Coded) -> Coded:
    """SPSS calls three numbers missing, or one range. Others move below all the real codes."""
    variable = coded.variable
    missing = _missing_codes(coded)
    if not any(map(variable.is_tag, missing)) and len(variable.missing) <= _MOST_SPSS_MISSING:
        return coded
    lowest = math.floor(min([0, *_numbers([*coded.codes, *variable.labels])]))
    moves: dict[Code, Code | None] = {code: lowest - i for i, code in enumerate(missing, 1)}
    return _recoded(coded, moves, ((lowest - len(missing), lowest - 1),))


def _missing_codes(coded: Coded) -> list[Code]:
    known = {code for code in (*coded.codes, *coded.variable.labels) if code is not None}
    return sorted(filter(coded.variable.is_missing, known), key=lambda c: (isinstance(c, str), c))


def _recoded(
    coded: Coded, moves: dict[Code, Code | None], missing: tuple[tuple[Any, Any], ...]
) -> Coded:
    """A code that moves is labelled, if need be with what it was."""
    variable = coded.variable
    labels = {code: label for code, label in variable.labels.items() if code not in moves}
    for old, new in moves.items():
        if new is not None and (old in variable.labels or new != old):
            labels[new] = variable.labels.get(old) or variable.spell(old)
    codes = [None if code is None else moves.get(code, code) for code in coded.codes]
    return Coded(codes, replace(variable, labels=labels, missing=missing))


def _numbers(codes: Iterable[Code | None]) -> list[float]:
    return [c for c in codes if c is not None and not isinstance(c, str) and math.isfinite(c)]


def _can_be_labelled(code: Code | None) -> bool:
    return isinstance(code, int | float) and code % 1 == 0 and abs(code) <= _LARGEST_LABELLED


def are_whole(codes: Iterable[Code | None]) -> bool:
    return all(code is None or isinstance(code, str) or _can_be_labelled(code) for code in codes)
