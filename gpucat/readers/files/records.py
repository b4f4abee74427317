"""The definition of how delimited text splits into rows and fields.

It is slow, and serves for samples and for the blocks that pyarrow rejects or would misread.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gpucat.errors import InputError
from gpucat.readers.files import limits
from gpucat.readers.files.locate import File

_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|\Z)")
_LINE_END = re.compile(r"\r\n?|\n|\Z")
_SPACES = re.compile(" +")
_BREAK = re.compile(r"\r\n?|\n")


class Record(NamedTuple):
    fields: list[str]
    line: int
    next_line: int
    end: int = 0  # the position in the text after its line end

    @property
    def filled(self) -> int:
        return sum(map(bool, map(str.strip, self.fields)))


class OpenQuote(Exception):
    """A quote opens a value on `line`, in the row at `start`, and nothing closes it properly."""

    def __init__(self, line: int, start: int) -> None:
        self.line, self.start = line, start

    def explained(self, file: File, at_limit: bool = False) -> InputError:
        within = f" within the limit of {limits.ROW_BYTES >> 20} MB" * at_limit
        return InputError(
            f'{file}, line {self.line}: a quote (") opens a value and is not closed{within}. '
            "Close it, or quote the whole value and double the quotes inside it."
        )


def split_records(text: str, sep: str, line: int = 1) -> Iterator[Record]:
    """Quotes may have spaces round them, and are ordinary text in the middle of a value.

    A row with too many fields is cut off one past the limit, and is the last.
    """
    rest = rf"[^{re.escape(sep)}\r\n]*+"
    padding = "" if sep == " " else " *+"
    field = re.compile(rf'({padding})"((?:[^"]++|"")*+)("?)({rest})|{rest}')
    position = 0
    while position < len(text):
        start, first_line = position, line
        plain = _LINE.match(text, position)
        assert plain is not None
        if '"' not in plain[1]:
            if sep == " ":
                fields = _SPACES.split(plain[1].strip(" "), limits.COLUMNS)
            else:
                fields = plain[1].split(sep, limits.COLUMNS)
            position = plain.end()
        else:
            fields = []
            while len(fields) <= limits.COLUMNS:
                match = field.match(text, position)
                assert match is not None
                before, inside, closing, after = match.groups()
                if inside is None:
                    if match[0] or sep != " ":
                        fields.append(match[0])
                else:
                    breaks = len(_BREAK.findall(inside))
                    if not closing or (breaks and after.strip()):
                        raise OpenQuote(line, start)
                    line += breaks
                    unquoted = before + inside.replace('""', '"') + after
                    fields.append(match[0] if after.strip() else unquoted)
                if end := _LINE_END.match(text, match.end()):
                    position = end.end()
                    break
                position = match.end() + 1
        line += 1
        yield Record(fields, first_line, line, position)
        if len(fields) > limits.COLUMNS:
            return
