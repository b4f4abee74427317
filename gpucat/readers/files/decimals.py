"""Which decimal mark each column of text uses, from its first rows."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from gpucat.errors import listing
from gpucat.readers.declared import AS_TYPED
from gpucat.readers.files import cells
from gpucat.readers.files.cells import COMMA_NUMBER, POINT_THOUSANDS
from gpucat.readers.files.options import ReadOptions
from gpucat.readers.values import MISSING

_COMMA_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_POINT_NUMBER = re.compile(r"[+-]?[\d,]*\.\d+")
_LIST = re.compile(r"\d+(?:,\d+){2,}")


@dataclass
class Decimals:
    """How to respell the columns that need it, and the mark of each that has one."""

    styles: dict[str, cells.NumberStyle] = field(default_factory=dict)
    marks: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Shown:
    """`form` is "1,234.5", "1,2,5", "1,5", "1.234" or None. The others are certain marks."""

    form: str | None
    comma: bool
    point: bool
    has_numbers: bool

    @classmethod
    def by(cls, column: Iterable[str]) -> "_Shown":
        values = {value.strip() for value in set(column)} - MISSING
        others = [value for value in values if not value.lstrip("+-").isdecimal()]
        form, comma = None, False
        if any("." in value and cells.COMMA_GROUPS.pattern.fullmatch(value) for value in others):
            form = "1,234.5"
        elif any(map(_LIST.fullmatch, others)):  # the boxes that someone ticked
            form = "1,2,5"
        elif found := list(filter(COMMA_NUMBER.fullmatch, others)):
            form, comma = "1,5", not all(map(_COMMA_THOUSANDS.fullmatch, found))
        elif others and all(map(POINT_THOUSANDS.fullmatch, others)):
            form = "1.234"
        point = any(_POINT_NUMBER.fullmatch(v) and not POINT_THOUSANDS.fullmatch(v) for v in others)
        return cls(form, comma, point, bool(form) or point or len(others) < len(values))

    @property
    def mark(self) -> str | None:
        return "," if self.comma else "." if self.point else None


def find_decimals(
    columns: Mapping[str, Iterable[str]],
    sep: str,
    options: ReadOptions,
    note: Callable[[str], None],
) -> Decimals:
    """An option beats the file's own clear evidence, which beats the style of the fit."""
    shown = {name: _Shown.by(column) for name, column in columns.items()}
    if options.decimal is not None:
        marks = {name: options.decimal for name, own in shown.items() if own.has_numbers}
        if options.decimal == ",":
            return Decimals(dict.fromkeys(shown, cells.DECIMAL_COMMAS_AND_GROUPS), marks)
        kept = [name for name, own in shown.items() if own.comma or own.form == "1,2,5"]
        return Decimals({}, marks | dict.fromkeys(kept, AS_TYPED))
    settled = _as_in_the_fit(shown, sep, options.fitted.decimals, note)
    rest = {name: own for name, own in shown.items() if name not in settled.marks}
    found = _as_shown(rest, sep, note)
    return Decimals(found.styles | settled.styles, found.marks | settled.marks)


def _as_in_the_fit(
    shown: Mapping[str, _Shown], sep: str, fitted: Mapping[str, str], note: Callable[[str], None]
) -> Decimals:
    lists = [n for n, own in shown.items() if fitted.get(n) == AS_TYPED and not own.point]
    settled = Decimals({}, dict.fromkeys(lists, AS_TYPED))
    shown = {name: own for name, own in shown.items() if name not in settled.marks}
    usual = set(fitted.values()) - {AS_TYPED}
    if not usual or any(
        own.mark and own.mark not in ({fitted[name]} if name in fitted else usual)
        for name, own in shown.items()
    ):
        return settled  # the file was written in another way
    # Programs that part values with commas write plain points.
    may_group = sep != "," or any(own.form == "1,5" for own in shown.values())
    doubtful: dict[str, list[str]] = {",": [], ".": []}
    for name, own in shown.items():
        mark = fitted.get(name, "," if usual == {","} else None)
        if own.mark or own.form not in ("1,5", "1.234") or mark not in doubtful:
            continue
        if mark == "," and not may_group:
            note(f"Points in {name!r} mark decimals. If they mark thousands, set --decimal ','.")
            continue
        settled.marks[name] = mark
        if mark == "," or own.form == "1,5":
            style = cells.DECIMAL_COMMAS_AND_GROUPS if mark == "," else cells.COMMA_GROUPS
            settled.styles[name] = style
            doubtful[mark].append(name)
    for mark, names in doubtful.items():
        if names:
            note(
                f"Took {mark!r} for the decimal mark in {listing(names)}, as in the fit. "
                "If it is not, set --decimal."
            )
    return settled


def _as_shown(shown: Mapping[str, _Shown], sep: str, note: Callable[[str], None]) -> Decimals:
    def having(form: str) -> list[str]:
        return [name for name, own in shown.items() if own.form == form]

    lists, commas, grouped = set(having("1,2,5")), having("1,5"), having("1.234")
    clear = any(own.comma for own in shown.values())
    points = [name for name, own in shown.items() if own.point]
    styles = dict.fromkeys(having("1,234.5"), cells.COMMA_GROUPS)
    marks = dict.fromkeys([*points, *grouped], ".") | dict.fromkeys(having("1,2,5"), AS_TYPED)
    if styles:
        note(f"Dropped the commas that mark thousands in {listing(styles)}.")
    if commas and (not clear or (sep == "," and points)):
        note(f"Commas in {listing(commas)} are kept. If they mark decimals, set --decimal ','.")
        marks |= {name: AS_TYPED for name in commas if shown[name].comma}
    elif commas or (sep == ";" and not points):  # with semicolons, decimal commas may yet come
        styles = {name: cells.DECIMAL_COMMAS for name in shown if name not in lists} | styles
        if commas:
            commas += [] if points else grouped
            note(f"Read decimal commas in {listing(commas)}. To keep them, set --decimal '.'.")
            styles |= dict.fromkeys(commas, cells.DECIMAL_COMMAS_AND_GROUPS)
            marks |= dict.fromkeys(commas, ",")
    return Decimals(styles, marks)
