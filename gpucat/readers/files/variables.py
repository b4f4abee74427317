"""A variable of an SPSS, Stata or SAS file: the text that each code is read as, and back."""

import datetime as dt
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpucat.readers.declared import Declared

Code = float | str
"""A number or a string as stored. Among numbers, a letter is a missing value such as `.a`."""

_UNLABELLED = " (unlabelled)"
_TAG = re.compile(r"\.[A-Za-z_]")
_MOST_LISTED = 100


class Clock(NamedTuple):
    """How a number stands for a "date", "datetime" or "time"."""

    kind: str
    epoch: dt.datetime
    unit: dt.timedelta

    def spell(self, number: float) -> str:
        if self.kind == "time":
            minutes, seconds = divmod(abs((number * self.unit).total_seconds()), 60)
            rest = f"{seconds:09.6f}".rstrip("0").rstrip(".")
            return f"{'-' * (number < 0)}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest}"
        return str(self.epoch + number * self.unit).removesuffix(" 00:00:00")

    def number(self, text: str) -> float:
        if self.kind == "time":
            hours, minutes, seconds = map(float, text.removeprefix("-").split(":"))
            span = dt.timedelta(hours=hours, minutes=minutes, seconds=seconds)
            return (-span if text[0] == "-" else span) / self.unit
        return (dt.datetime.fromisoformat(text) - self.epoch) / self.unit


_SECOND, _DAY = dt.timedelta(seconds=1), dt.timedelta(days=1)
_1582, _1960 = dt.datetime(1582, 10, 14), dt.datetime(1960, 1, 1)
# The display formats that make a number a moment. The first that matches counts.
_CLOCKS = {
    "SPSS": {
        r"DATETIME|YMDHMS": Clock("datetime", _1582, _SECOND),
        r"[AEJS]?DATE|MOYR|QYR|WKYR": Clock("date", _1582, _SECOND),
        r"[DM]?TIME": Clock("time", _1582, _SECOND),
    },
    "Stata": {
        r"%-?tc[Hh][HhMSs:._aApm]*$": Clock("time", _1960, _SECOND / 1000),
        r"%-?t[cC]": Clock("datetime", _1960, _SECOND / 1000),
        r"%-?t?d": Clock("date", _1960, _DAY),
    },
    "SAS": {
        r"DATETIME|DATEAMPM|(?:[BE]|IS)8601DT": Clock("datetime", _1960, _SECOND),
        r"(?:DATE|(?:DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|MONYY|W(?:EEK|ORD)DAT[EX]|(?:[BE]|IS)8601DA)"
        r"[\d.]*$": Clock("date", _1960, _DAY),
        r"(?:TIME|TIMEAMPM|TOD|HHMM|(?:[BE]|IS)8601TM)[\d.]*$": Clock("time", _1960, _SECOND),
    },
}


def clock_of(program: str, display: str | None) -> Clock | None:
    clocks = _CLOCKS[program].items()
    return next((clock for pattern, clock in clocks if re.match(pattern, display or "")), None)


@dataclass(frozen=True)
class Variable:
    """No two codes are spelled alike, so text can be turned back into codes."""

    program: str
    storage: str = "double"  # or "string", "float", "int8", ...
    labels: Mapping[Code, str] = field(default_factory=dict)
    missing: tuple[tuple[Any, Any], ...] = ()  # ranges, with both ends
    display: str | None = None
    measure: str = "unknown"

    @property
    def is_string(self) -> bool:
        return self.storage == "string"

    @cached_property
    def clock(self) -> Clock | None:
        return None if self.is_string else clock_of(self.program, self.display)

    def reads_like(self, other: "Variable | None") -> bool:
        return other is not None and all(
            getattr(self, part) == getattr(other, part)
            for part in ("is_string", "labels", "missing", "clock")
        )

    def is_tag(self, code: Code) -> bool:
        return isinstance(code, str) and not self.is_string

    def is_missing(self, code: Code) -> bool:
        return self.is_tag(code) or any(low <= code <= high for low, high in self.missing)

    def spell(self, code: Code | None) -> str:
        if code is None or code != code:
            return ""
        if code in self._texts:
            return self._texts[code]
        text = self._plain(code)
        return text + _UNLABELLED if text in self._codes else text

    def code(self, text: str) -> Code | None:
        if text in self._codes:
            return self._codes[text]
        if text.removesuffix(_UNLABELLED) in self._codes:
            text = text.removesuffix(_UNLABELLED)
        if self.is_string or not text:
            return text or None
        if _TAG.fullmatch(text):
            return text[1]
        try:
            return float(text)
        except ValueError:
            assert self.clock is not None
            return self.clock.number(text)

    def declared(self, label: str | None, seen: Iterable[Code] = ()) -> Declared:
        """`seen` has the codes in the data, since a scale may label only its ends."""
        valid = sorted(code for code in {*self._texts, *seen} if not self.is_missing(code))
        missing = [code for code in self._texts if self.is_missing(code)]
        for low, high in self.missing:
            if low == high:
                missing.append(low)
            elif not self.is_string and high - low <= _MOST_LISTED:
                missing += range(math.ceil(low), math.floor(high) + 1)
        codes = [f".{code}" if self.is_tag(code) else whole(code) for code in missing]
        wordings = [self._texts[code] for code in missing if code in self._texts]
        is_scale = self.measure == "ordinal" and len(valid) <= _MOST_LISTED
        return Declared(
            label=(label or "").strip() or None,
            value_labels={whole(code): self._texts[code] for code in valid if code in self._texts},
            missing=tuple(dict.fromkeys([*codes, *wordings])),
            order=tuple(map(self.spell, valid)) if is_scale else (),
        )

    @property
    def shares_labels(self) -> bool:
        return any(text != self.labels[code].strip() for code, text in self._texts.items())

    @cached_property
    def _texts(self) -> dict[Code, str]:
        texts = {code: label.strip() for code, label in self.labels.items() if label.strip()}
        while shared := {text for text, count in Counter(texts.values()).items() if count > 1}:
            texts |= {c: f"{t} ({self._plain(c)})" for c, t in texts.items() if t in shared}
        return texts

    @cached_property
    def _codes(self) -> dict[str, Code]:
        return {text: code for code, text in self._texts.items()}

    def _plain(self, code: Code) -> str:
        if isinstance(code, str):
            return code if self.is_string else f".{code}"
        if self.clock is not None:
            with suppress(OverflowError):  # past the year 9999, the number has to do
                return self.clock.spell(code)
        number = whole(code)
        is_narrow = self.storage == "float" and isinstance(number, float)
        return str(np.float32(number) if is_narrow else number)


def whole(code: Code) -> Code:
    """3.0 as 3."""
    return int(code) if isinstance(code, float) and code.is_integer() and abs(code) < 1e16 else code
