"""Which separator and which decimal mark a file uses, from its first rows."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice

from gpucat.errors import InputError, listing
from gpucat.readers.files import cells
from gpucat.readers.files.cells import COMMA_NUMBER, POINT_THOUSANDS
from gpucat.readers.files.header import usual_width
from gpucat.readers.files.locate import File
from gpucat.readers.files.records import OpenQuote, Record, split_records
from gpucat.readers.values import MISSING

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_COMMA_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_POINT_NUMBER = re.compile(r"[+-]?[\d,]*\.\d+")
_LIST = re.compile(r"\d+(?:,\d+){2,}")


def sample_records(text: str, sep: str, most: int) -> list[Record]:
    records: list[Record] = []
    with suppress(OpenQuote):  # the sample may end inside a value; a full read tells
        for record in islice(split_records(text, sep), most):
            records.append(record)
    return records


def detect_separator(file: File, text: str) -> str:
    """The one that splits the most rows into the same number of fields."""
    scores: dict[str, tuple[float, int]] = {}
    for sep in SEPARATORS:
        rows = [row for row in sample_records(text, sep, 200) if row.fields != [""]]
        if not rows or (width := usual_width(rows)) == 1:
            continue
        fitting = [row for row in rows if len(row.fields) == width]
        share = len(fitting) / len(rows)
        # Spaces are common within values, so they are a last resort and need a perfect fit.
        if sep == " " and (scores or share < 1 or width < 3 or len(rows) < 2):
            continue
        stray_quotes = any('"' in field for field in fitting[0].fields)
        scores[sep] = (not stray_quotes or share < 0.5) * 0.5 + share, width
    if not scores:
        return ","
    best = max(scores, key=lambda sep: scores[sep][0])  # a tie goes to the rarer in values
    if best == ";" and scores.get(",", (0, 0))[0] == scores[";"][0]:
        # Decimal commas explain such a tie; without them, the finer split is the likelier.
        fields = [field for row in sample_records(text, ";", 20) for field in row.fields]
        if not any(COMMA_NUMBER.fullmatch(field.strip()) for field in fields):
            if scores[","][1] == scores[";"][1]:
                raise InputError(
                    f"{file}: commas and semicolons split the rows equally well. "
                    "Set --sep ',' or --sep ';'."
                )
            best = max(",;", key=lambda sep: scores[sep][1])
    return best


def number_styles(
    rows: Sequence[Sequence[str]],
    names: Sequence[str],
    sep: str,
    decimal: str | None,
    note: Callable[[str], None],
) -> dict[str, cells.NumberStyle]:
    """For the columns whose numbers need respelling, how they are written."""
    if decimal is not None:
        return dict.fromkeys(names, cells.DECIMAL_COMMAS_AND_GROUPS) if decimal == "," else {}
    lists, commas, grouped, comma_grouped, clear, points = set(), [], [], [], False, False
    for name, column in zip(names, zip(*rows, strict=True), strict=False):
        values = {value.strip() for value in set(column)} - MISSING
        others = [value for value in values if not value.lstrip("+-").isdecimal()]
        if any("." in value and cells.COMMA_GROUPS.pattern.fullmatch(value) for value in others):
            comma_grouped.append(name)
        elif any(map(_LIST.fullmatch, others)):  # 1,2,5: the boxes that someone ticked
            lists.add(name)
        elif found := list(filter(COMMA_NUMBER.fullmatch, others)):
            commas.append(name)
            clear |= not all(map(_COMMA_THOUSANDS.fullmatch, found))
        elif others and all(map(POINT_THOUSANDS.fullmatch, others)):
            grouped.append(name)
        points |= any(
            _POINT_NUMBER.fullmatch(v) and not POINT_THOUSANDS.fullmatch(v) for v in others
        )

    styles = dict.fromkeys(comma_grouped, cells.COMMA_GROUPS)
    if styles:
        note(f"Dropped the commas that mark thousands in {listing(styles)}.")
    if commas and (not clear or (sep == "," and points)):
        note(f"Commas in {listing(commas)} are kept. If they mark decimals, set --decimal ','.")
    elif commas or (sep == ";" and not points):  # with semicolons, decimal commas may yet come
        styles = {name: cells.DECIMAL_COMMAS for name in names if name not in lists} | styles
        if commas:
            commas += [] if points else grouped
            note(f"Read decimal commas in {listing(commas)}. To keep them, set --decimal '.'.")
            styles |= dict.fromkeys(commas, cells.DECIMAL_COMMAS_AND_GROUPS)
    return styles
