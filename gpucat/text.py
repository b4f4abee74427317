"""Users' text, made safe to show."""

import math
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


def percent(share: float) -> str:
    """Never round to "none" or "all" what is neither."""
    if 0 < share <= 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"


def category_name(category: object) -> str:
    """None is the missing category."""
    return "(missing)" if category is None else printable(category) or '""'


def measured(value: float, deviation: float) -> str:
    """A mean, with the digits that show a hundredth of its column's standard deviation."""
    if not 1e-6 <= deviation < 1e13:
        return f"{value:.6g}"
    return f"{value:z,.{max(0, 2 - math.floor(math.log10(deviation)))}f}"


def shortened(text: str, most: int) -> str:
    """Cut from the middle, since long column names often differ only at the end."""
    if len(text) <= most:
        return text
    half = (most - 3) // 2
    head, tail = text[:half], text[-half:]
    # Whole words, unless that would lose too much.
    head = head.rsplit(" ", 1)[0] if " " in head[half // 2 :] else head
    tail = tail.split(" ", 1)[1] if " " in tail[: half // 2] else tail
    return f"{head} … {tail}"
