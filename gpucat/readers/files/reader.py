"""What the reader of each format offers."""

import re
from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from typing import Self

import pyarrow as pa

from gpucat.errors import InputError
from gpucat.readers.declared import Declared
from gpucat.readers.files import cells
from gpucat.readers.files.decoding import utf8_chunks
from gpucat.readers.files.locate import File
from gpucat.readers.files.missing import GivenMissing
from gpucat.readers.files.options import ReadOptions
from gpucat.readers.files.variables import Variable
from gpucat.readers.values import MISSING

Batches = Generator[tuple[pa.RecordBatch, float], None, None]

_TOTAL = re.compile(r"(?:grand )?totals?:?|sum:?", re.I)


class Reader(ABC):
    """One file. It holds no open handle, so it can be pickled and read many times."""

    is_text = True

    def __init__(self, file: File, options: ReadOptions) -> None:
        self.file = file
        self.options = options
        self.names: list[str] = []
        self.has_names = True
        self.has_rows = True
        self.span: range | None = None  # one of `spans`, if only that is to be read
        self.notes: list[str] = []
        self.types: dict[str, pa.DataType] = {}  # of typed formats
        self.declared: dict[str, Declared] = {}
        self.variables: dict[str, Variable] = {}  # of SPSS, Stata and SAS
        self.number_styles: dict[str, cells.NumberStyle] = {}
        self.given_missing = GivenMissing(options.na)
        # What goes into the table's style.
        self.sep: str | None = None
        self.encoding: str | None = None
        self.sheet: str | None = None
        self.decimals: dict[str, str] = {}

    @abstractmethod
    def read(self, columns: Sequence[str], *, verbatim: bool) -> Batches:
        """Yield the stored values of `columns`, with the share of the file that is done.

        Unless `verbatim`, a reader may choose a faster form for the same values.
        """

    def spans(self, count: int) -> list[range]:
        """At most `count` stretches that hold all rows, in order. None if the file has no such."""
        return []

    def absorb(self, copies: Sequence[Self]) -> None:
        """Take in what copies of this reader found, which between them read the file once."""
        for other in copies:
            self.encoding = self.encoding or other.encoding
            for sentence in other.notes:
                self.note(sentence)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def text_chunks(self) -> Generator[tuple[bytes, float], None, None]:
        return utf8_chunks(self.file, self.options, self._found_encoding)

    def _found_encoding(self, encoding: str, note: str | None) -> None:
        self.encoding = encoding
        if note:
            self.note(note)

    def note_empty_rows(self, count: int) -> None:
        if count:
            self.note(f"Skipped {count:,} row{'s' * (count > 1)} of empty cells.")

    def note_total(self, last_row: Sequence[str]) -> None:
        first = next(filter(None, map(str.strip, last_row)), "")
        if _TOTAL.fullmatch(first):
            self.note(f"The last row starts with {first!r}. If it is not a record, remove it.")

    def clean(self, name: str, column: pa.Array) -> pa.Array:
        if self.is_text:
            return cells.clean(column, MISSING, self.given_missing, self.number_styles.get(name))
        return self.given_missing.as_nulls(column) if self.given_missing else column

    def empty_error(self) -> InputError:
        return InputError(f"{self.file} is empty. Give a file with at least one row.")
