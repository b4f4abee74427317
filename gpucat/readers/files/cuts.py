"""Where to cut delimited text into spans of bytes that can be read apart.

A cut is a guess, as only a read from the top tells whether a line end is inside quotes. Reading
proves it: a span that starts at a row, and leaves no quote open, also ends at one. So if every
span reads without an error, their rows are the file's. If one does not, read the file whole.
"""

import codecs
import re
from itertools import pairwise

from gpucat.readers.files.dialect import sample_records
from gpucat.readers.files.locate import File
from gpucat.readers.files.unpack import compression

# These keep no state between lines, and no character of theirs holds the byte of a line end.
_CUTTABLE_ENCODINGS = re.compile(
    r"utf-8|ascii|iso8859-\d+|koi8-.|mac-(?:roman|cyrillic|latin2)|cp(?:125\d|437|85\d|86\d|874)"
    r"|cp9(?:32|49|50)|shift_jis|gbk|gb2312|gb18030|big5|euc_jp|euc_kr"
)
_LINE_END = re.compile(rb"\r?\n|\r(?=[^\n])")
_WINDOW_BYTES = 1 << 18
_LINES_TRIED, _ROWS_CHECKED = 100, 20


def byte_spans(
    file: File, count: int, encoding: str, sep: str, width: int, earliest: int
) -> list[range]:
    """At most `count` spans that cover the file, with no cut before the byte `earliest`."""
    if not _CUTTABLE_ENCODINGS.fullmatch(codecs.lookup(encoding).name):
        return []
    size, cuts = file.path.stat().st_size, set()
    with file.path.open("rb") as stream:
        if compression(stream):
            return []
        for index in range(1, count):
            stream.seek(offset := max(earliest, size * index // count))
            if start := _likely_row_start(stream.read(_WINDOW_BYTES), encoding, sep, width):
                cuts.add(offset + start)
    return [range(*ends) for ends in pairwise(sorted({0, *cuts, size}))]


def _likely_row_start(window: bytes, encoding: str, sep: str, width: int) -> int | None:
    starts = [end.end() for end in _LINE_END.finditer(window)]
    best, most = None, -1
    for start in starts[:_LINES_TRIED]:
        n_rows = _sound_rows(window[start : starts[-1]].decode(encoding, "replace"), sep, width)
        if n_rows == _ROWS_CHECKED:
            return start
        if n_rows > most:
            best, most = start, n_rows
    return best


def _sound_rows(text: str, sep: str, width: int) -> int:
    """Text that starts inside a value soon has a row of another width, or a lone quote."""
    records = sample_records(text, sep, _ROWS_CHECKED)
    for n_rows, record in enumerate(records):
        if (len(record.fields) != width and record.filled) or text.count('"', 0, record.end) % 2:
            return n_rows
    return len(records)
