"""Where a table starts among the first rows of a file, and what its columns are called."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from gpucat.errors import listing
from gpucat.readers.declared import Declared
from gpucat.readers.files import subheader
from gpucat.readers.files.records import Record
from gpucat.readers.values import MISSING

_NUMBER = re.compile(r"[+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?")
_YEAR = re.compile(r"(?:19|20)\d\d")
_MOST_TITLE_ROWS = 30
_CLEAR = 3.0  # log odds that count as a clear verdict; also the most that one column can give


@dataclass(frozen=True)
class Start:
    """`header` is None if there is none. `body` indexes the first record after it."""

    header: list[str] | None
    width: int
    body: int
    declared: Sequence[Declared] = ()  # by position

    def declared_by_name(self, positions: Mapping[str, int]) -> dict[str, Declared]:
        found = {name: self.declared[i] for name, i in positions.items() if self.declared}
        return {name: declared for name, declared in found.items() if declared != Declared()}


def find_start(
    records: Sequence[Record],
    header: bool | None,
    note: Callable[[str], None],
    expected: Sequence[str] | None,
) -> Start:
    """Skip titles and find the header. `expected` is an earlier file's header, empty if none."""
    used = [i for i, record in enumerate(records) if record.filled]
    rows = [records[i] for i in used]
    width = usual_width(rows)
    titles = _count_titles(rows, width, header)
    if header is not False:
        titles = _row_of_names(rows, titles, expected)
    if titles:
        note(f"Skipped {titles} title row{'s' * (titles > 1)} above the table.")
    first, below = rows[titles].fields, rows[titles + 1 :]
    # Some programs end every row with a separator but not the header, and some do the opposite.
    if len(first) == width - 1 and below and not any(row.fields[-1].strip() for row in below):
        first = [*first, ""]
    elif header is not False and not "".join(first[width:]).strip():
        first = first[:width]
    more = None if header is False else _subheader(first, below, header, expected)
    if more is not None:
        note(more.note)
        return Start(more.names, len(first), used[titles + more.n_rows] + 1, more.declared)
    if header is None and _names_all(first, expected):
        header = True
    if header is None:
        odds = _header_odds(first, below)
        header = odds >= (0 if expected is None or expected else _CLEAR)
        if not header:
            note("No header: the first row looks like data. If it holds names, set --header.")
        elif odds < _CLEAR or all(_NUMBER.fullmatch(cell.strip() or "0") for cell in first):
            note("Took the first row as names. If it is data, set --no-header.")
    if not header:
        return Start(None, len(first), used[titles])
    if _looks_like_units(below):
        note("The row below the names has text above numbers. If it is not a record, remove it.")
    return Start(first, len(first), used[titles] + 1)


def _names_all(header: Sequence[str], expected: Sequence[str] | None) -> bool:
    return bool(expected) and set(unique_names(header)).issuperset(expected or ())


def _row_of_names(rows: Sequence[Record], titles: int, expected: Sequence[str] | None) -> int:
    """A row that looked like a title may be names, as a few questions above many options are."""
    for index in range(titles + 1):
        if _names_all(rows[index].fields, expected) and len(rows[index].fields) > 1:
            return index
    if titles and expected:
        names, options = rows[titles - 1].fields, rows[titles].fields
        if len(names) == len(options) and _names_all(
            subheader.completed(names, options).names, expected
        ):
            return titles - 1
    if titles and rows[titles - 1].filled > 1:
        names, options = rows[titles - 1].fields, rows[titles].fields
        # A complete row of names below a title has no gaps, and repeats nothing.
        has_gaps = len(set(map(str.strip, options)) - {""}) < len(options)
        if has_gaps and _subheader(names, rows[titles:], None, expected):
            return titles - 1
    return titles


def _subheader(
    names: list[str], below: Sequence[Record], header: bool | None, expected: Sequence[str] | None
) -> subheader.Subheader | None:
    """`--header` says that one row holds the names, so then nothing is taken on a likelihood."""
    rows = [row.fields for row in below]
    if found := subheader.import_ids(names, rows):
        return found
    is_complete = _names_all(names, expected)
    if expected and not is_complete and rows and len(rows[0]) == len(names):
        found = subheader.completed(names, rows[0])
        if _names_all(found.names, expected):
            return found
    if header or (found := subheader.second_row(names, rows)) is None:
        return None
    if is_complete and not _names_all(found.names, expected):  # a fit that used one row of names
        return replace(found, names=names)
    return found if is_complete or _header_odds(names, below[1:]) >= 0 else None


def usual_width(rows: Sequence[Record]) -> int:
    counts = Counter(len(row.fields) for row in rows)
    # In a short table the titles can outnumber the rows.
    if len(rows) <= 10 and len(rows[-1].fields) > 1:
        counts.pop(1, None)
    return max(counts, key=lambda width: (counts[width], width))


def unique_names(header: Sequence[str], note: Callable[[str], None] | None = None) -> list[str]:
    """A blank name becomes x and its position; a repeated one gets _2, _3, ..."""
    taken = {name.strip() for name in header}
    unclaimed = set(taken)
    repeats: Counter[str] = Counter()
    names, made = [], []
    for position, typed in enumerate(header):
        name = stem = typed.strip() or f"x{position}"
        if name in unclaimed and typed.strip():
            unclaimed.remove(name)
        else:
            while name in taken:
                repeats[stem] += 1
                name = f"{stem}_{repeats[stem] + 1}"
            made.append(name)
        taken.add(name)
        names.append(name)
    if made and note:
        note(f"Columns with a blank or repeated name are called {listing(made)}.")
    return names


def _count_titles(rows: Sequence[Record], width: int, header: bool | None) -> int:
    """Titles are nearly empty rows on top. Any that could be data needs a header below it."""
    if width == 1:
        return 0
    certain = 0
    for index, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        if index == len(rows) - 1:
            break
        fits = len(row.fields) == width
        set_apart = rows[index + 1].line > row.next_line
        comment = row.fields[0].startswith("#")
        sparse = row.filled == 1 or (row.filled <= 3 and 2 * row.filled < width)
        sparse |= len(row.fields) < width - 1
        if not fits and (len(row.fields) == 1 or comment) and certain == index:
            certain += 1
        elif not (sparse or (not fits and (set_apart or comment))):
            break
    else:
        return certain
    if index == certain or header is False:
        return certain
    below = rows[index + 1 :]
    apart = rows[index].line > rows[index - 1].next_line
    odds = _header_odds(rows[index].fields, below)
    if odds >= (0 if apart else _CLEAR):
        return index
    # With no header below, a title is a lone cell that is unlike the data.
    lone = all(
        row.filled == 1 and _header_odds(row.fields, below) >= _CLEAR for row in rows[certain:index]
    )
    return index if lone and odds < 0 and width > 2 and header is None else certain


def _looks_like_units(body: Sequence[Record]) -> bool:
    rows = [row.fields for row in body[:50] if len(row.fields) == len(body[0].fields)]
    above_numbers = set()
    for top, *rest in zip(*rows, strict=True):
        present = {value.strip() for value in rest} - MISSING
        if len(present) > 2 and all(map(_NUMBER.fullmatch, present)):
            above_numbers.add(top.strip())
    return bool(above_numbers - MISSING) and not any(map(_NUMBER.fullmatch, above_numbers))


def _header_odds(first: Sequence[str], below: Sequence[Record]) -> float:
    """Rough log odds that a row holds names: they do not recur in their columns, and data does."""
    cells = [cell.strip() for cell in first]
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    counted = len(numbers) >= 2 and all(cell.isdecimal() and len(cell) < 9 for cell in numbers)
    counted = counted and all(int(b) - int(a) == 1 for a, b in pairwise(numbers))
    years = len(numbers) >= 2 and all(map(_YEAR.fullmatch, numbers))
    rows = [row.fields for row in below if len(row.fields) == len(cells)]
    if 5 * rows.count(list(first)) <= len(rows):  # files that were joined repeat their header
        rows = [row for row in rows if row != first]
    odds = 1.0
    for position, cell in enumerate(cells):
        values = Counter(row[position].strip() for row in rows)
        present = [value for value in values if value not in MISSING]
        numeric = bool(present) and all(map(_NUMBER.fullmatch, present))
        number = bool(_NUMBER.fullmatch(cell))
        if not cell:
            continue
        if number and counted and len(numbers) >= 5:  # columns numbered 0, 1, 2, ...
            odds += 1
        elif cell in values:
            # In a tick-box export, a column's only value is its name.
            ticked = present == [cell] and len(values) > 1 and not number
            odds -= 0 if ticked else _CLEAR
        elif cell in MISSING:
            odds -= 1
        elif number and years and not any(map(_YEAR.fullmatch, present)):
            odds += 1
        elif numeric and not number:
            odds += 2 * _CLEAR
        else:
            # Good-Turing: values seen once estimate the chance that a row brings a new one.
            novelty = (sum(count == 1 for count in values.values()) + 1) / (len(rows) + 1)
            odds += min(_CLEAR, -math.log(novelty)) - (1.5 if number else 0)
    return odds
