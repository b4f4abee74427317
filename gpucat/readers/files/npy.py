"""NumPy's .npy files, mapped into memory and never unpickled."""

from collections.abc import Sequence
from tokenize import TokenError

import numpy as np
import pyarrow as pa

from gpucat.errors import InputError
from gpucat.readers.files import cells, limits
from gpucat.readers.files.header import unique_names
from gpucat.readers.files.locate import File
from gpucat.readers.files.options import ReadOptions
from gpucat.readers.files.reader import Batches, Reader


class NpyReader(Reader):
    is_text = False

    def __init__(self, file: File, options: ReadOptions) -> None:
        super().__init__(file, options)
        array = self._map()
        fields = array.dtype.names
        if array.ndim not in ((1,) if fields else (1, 2)):
            raise InputError(f"{file}: shape {array.shape} is not a table. Save rows by columns.")
        if array.size == 0:
            raise self.empty_error()
        width = len(fields) if fields else array[0].size
        limits.check_width(file, width)
        self.has_names = bool(fields)
        self.names = unique_names(fields or [""] * width)
        self.types = {name: self._column(array[:1], i).type for i, name in enumerate(self.names)}

    def read(self, columns: Sequence[str], *, verbatim: bool) -> Batches:
        array = self._map()
        position = {name: i for i, name in enumerate(self.names)}
        step = limits.batch_rows(len(self.names), array[:1].nbytes)
        for start in range(0, len(array), step):
            rows = array[start : start + step]
            arrays = [self._column(rows, position[name]) for name in columns]
            yield (
                pa.RecordBatch.from_arrays(arrays, list(columns)),
                (start + len(rows)) / len(array),
            )

    def _map(self) -> np.ndarray:
        try:
            return np.asarray(np.load(self.file.path, mmap_mode="r", allow_pickle=False))
        except (ValueError, OSError, EOFError, OverflowError, SyntaxError, TokenError) as error:
            if "Python objects" in str(error):
                raise InputError(
                    f"{self.file} holds pickled Python objects, which could run code. "
                    "Save array.astype(str) instead."
                ) from None
            raise InputError(
                f"{self.file}: the .npy file is cut short or damaged. Save it again."
            ) from None

    def _column(self, rows: np.ndarray, position: int) -> pa.Array:
        fields = rows.dtype.names
        values = rows[fields[position]] if fields else rows.reshape(len(rows), -1)[:, position]
        try:
            return cells.from_numpy(values)
        except (pa.ArrowException, UnicodeError):
            raise InputError(
                f"{self.file}: values of type {values.dtype} cannot be read. "
                "Save numbers or text instead."
            ) from None
