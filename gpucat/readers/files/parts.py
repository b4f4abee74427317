"""Files shared out among other processes: a small file whole, and a large one in spans."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpucat.readers.files.table import FileTable

FEWEST_BYTES, MOST_BYTES = 4 << 20, 256 << 20  # of one part, on disk


class FileParts(Sequence["FileTable"]):
    """Tables that hold the rows of `files`, in order. Each is a whole file until `cut`."""

    def __init__(self, files: FileTable) -> None:
        self._files, self._is_cut = files, False
        self._by_file = [[files.part(index)] for index in range(len(files.sizes))]
        self._list_parts()

    def __len__(self) -> int:
        return len(self._parts)

    def __getitem__(self, position: Any) -> Any:
        return self._parts[position]

    def cut(self, n_threads: int) -> None:
        """Make parts of about one size, as many for each thread. Only the first call counts."""
        if self._is_cut:
            return
        self._is_cut, files, total = True, self._files, sum(self._files.sizes)
        n_parts = n_threads * max(1, -(-total // (n_threads * MOST_BYTES)))
        part_bytes = max(FEWEST_BYTES, total / n_parts)
        for index, size in enumerate(files.sizes):
            with suppress(OSError):  # reading it whole says what is wrong
                count = round(size / part_bytes)
                if count > 1 and len(spans := files.spans(index, count)) > 1:
                    self._by_file[index] = [files.part(index, span) for span in spans]
        self._list_parts()

    @property
    def span_positions(self) -> list[int]:
        """The parts that are less than a file. None counts until all of its file's are read."""
        return [at for at, index in enumerate(self._file_of) if len(self._by_file[index]) > 1]

    def rejoin(self, positions: Iterable[int]) -> None:
        """Make the files of these parts whole again."""
        for index in {self._file_of[position] for position in positions}:
            self._by_file[index] = [self._files.part(index)]
        self._list_parts()

    def absorb(self, read: Sequence[FileTable]) -> None:
        """Take in what was found by copies of all the parts, which were read elsewhere."""
        by_file: list[list[FileTable]] = [[] for _ in self._by_file]
        for index, part in zip(self._file_of, read, strict=True):
            by_file[index].append(part)
        self._files.absorb(by_file)

    def _list_parts(self) -> None:
        self._parts = list(chain.from_iterable(self._by_file))
        self._file_of = [index for index, parts in enumerate(self._by_file) for _ in parts]
