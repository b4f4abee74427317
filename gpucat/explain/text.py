"""Users' text, made safe to show."""

import re

# Controls, line separators, lone surrogates, and the marks that reverse the direction of a line.
_ACTIVE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(value: object) -> str:
    """The value as one line, with anything that a terminal would act on spelled out."""
    return _ACTIVE.sub(lambda found: found[0].encode("unicode_escape").decode(), str(value))


def counted(amount: float, noun: str) -> str:
    """Such as "1 row" or "8,124 rows". Weighted amounts need not be whole."""
    number = f"{amount:,.0f}" if amount >= 1000 else f"{amount:.4g}"
    return f"{number} {noun}" if amount == 1 else f"{number} {noun}s"
