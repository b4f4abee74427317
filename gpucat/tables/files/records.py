"""The definition of how delimited text splits into rows and fields.

It is slow, and serves for samples and for the blocks that pyarrow rejects or would misread.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|\Z)")
_LINE_END = re.compile(r"\r\n?|\n|\Z")
_BREAK = re.compile(r"\r\n?|\n")


class Record(NamedTuple):
    line: int
    start: int
    fields: list[str]

    @property
    def filled(self) -> int:
        return sum(1 for field in self.fields if field.strip())


class OpenQuote(Exception):
    """A quote opens a value on `line`, in the row at `start`, and nothing closes it properly."""

    def __init__(self, line: int, start: int) -> None:
        self.line, self.start = line, start


def split_records(text: str, sep: str, line: int = 1) -> Iterator[Record]:
    """Quotes may have spaces round them, and are ordinary text in the middle of a value."""
    rest = rf"[^{re.escape(sep)}\r\n]*+"
    padding = "" if sep == " " else " *+"
    field = re.compile(rf'({padding})"((?:[^"]++|"")*+)("?)({rest})|{rest}')
    position = 0
    while position < len(text):
        start, first_line = position, line
        plain = _LINE.match(text, position)
        assert plain is not None
        if '"' not in plain[1]:
            fields = plain[1].split(sep)
            if sep == " ":
                fields = [value for value in fields if value] or [""]
            position = plain.end()
        else:
            fields = []
            while True:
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
        yield Record(first_line, start, fields)
        line += 1
