"""Which separator a file uses, from its first rows."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

from gpucat.errors import InputError
from gpucat.readers.files.cells import COMMA_NUMBER
from gpucat.readers.files.header import usual_width
from gpucat.readers.files.locate import File
from gpucat.readers.files.records import OpenQuote, Record, split_records

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}


def sample_records(text: str, sep: str, most: int) -> list[Record]:
    records: list[Record] = []
    with suppress(OpenQuote):  # the sample may end inside a value; a full read tells
        for record in islice(split_records(text, sep), most):
            records.append(record)
    return records


def detect_separator(
    file: File, text: str, fitted: str | None, expected: Sequence[str] | None
) -> str:
    """The one that splits the most rows into the same number of fields. The fit's wins a tie."""
    if fitted and expected:
        for row in sample_records(text, fitted, 1):
            if set(expected) <= set(map(str.strip, row.fields)):
                return fitted
    scores: dict[str, tuple[float, int]] = {}
    for sep in dict.fromkeys([*SEPARATORS, fitted or ","]):
        rows = [row for row in sample_records(text, sep, 200) if row.fields != [""]]
        if not rows or (width := usual_width(rows)) == 1:
            continue
        fitting = [row for row in rows if len(row.fields) == width]
        share = len(fitting) / len(rows)
        # Spaces are common within values, so they are a last resort and need a perfect fit.
        is_slight = sep != fitted and (width < 3 or len(rows) < 2)
        if sep == " " and (scores or share < 1 or is_slight):
            continue
        stray_quotes = any('"' in field for field in fitting[0].fields)
        scores[sep] = (not stray_quotes or share < 0.5) * 0.5 + share, width
    if not scores:
        return ","
    best = max(scores, key=lambda sep: scores[sep][0])  # a tie goes to the rarer in values
    if fitted in scores and scores[fitted] >= scores[best] and (best, fitted) != (";", ","):
        return fitted
    if best == ";" and scores.get(",", (0, 0))[0] == scores[";"][0]:
        # Decimal commas explain such a tie; without them, the finer split is the likelier.
        fields = [field for row in sample_records(text, ";", 20) for field in row.fields]
        if not any(COMMA_NUMBER.fullmatch(field.strip()) for field in fields):
            if scores[","][1] == scores[";"][1] and fitted != ",":
                raise InputError(
                    f"{file}: commas and semicolons split the rows equally well. "
                    "Set --sep ',' or --sep ';'."
                )
            best = max(",;", key=lambda sep: scores[sep][1])
    return best
