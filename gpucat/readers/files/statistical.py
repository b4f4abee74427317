"""SPSS, Stata and SAS files, some rows at a time. Codes become their labels, and all is text."""

import codecs
import mmap
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from gpucat.errors import InputError, listing
from gpucat.readers.files import cells, limits
from gpucat.readers.files.header import unique_names
from gpucat.readers.files.locate import File
from gpucat.readers.files.options import ReadOptions
from gpucat.readers.files.reader import Batches, Reader
from gpucat.readers.files.variables import Code, Variable

_PROGRAMS = {"sav": "SPSS", "dta": "Stata", "sas7bdat": "SAS", "xport": "SAS"}
# Each is a Python object for a while. Fewer would be slow: packed rows are skipped by unpacking.
_CHUNK_CELLS = 4_000_000
_XPORT_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8) +HEADER RECORD!{7}")
_XPORT_RECORD_BYTES = 80


class StatisticalReader(Reader):
    def __init__(self, file: File, options: ReadOptions, kind: str) -> None:
        super().__init__(file, options)
        self._kind, self.encoding = kind, options.encoding
        if kind == "xport":
            self._check_transport()
        if kind == "dta":
            self._check_stata_end()
        _, about = self._parse(metadataonly=True)
        if not about.column_names:
            raise self.empty_error()
        limits.check_width(file, len(about.column_names))
        self.names = unique_names([name or "" for name in about.column_names], self.note)
        self._stored = dict(zip(self.names, about.column_names, strict=True))
        self._widths = {n: about.variable_storage_width[s] for n, s in self._stored.items()}
        self._n_rows: int | None = about.number_rows  # some files do not say
        self.has_rows = self._n_rows != 0
        self.variables = {name: self._variable(about, s) for name, s in self._stored.items()}
        seen = self._codes_of([n for n, v in self.variables.items() if v.measure == "ordinal"])
        for name, label in zip(self.names, about.column_labels, strict=True):
            self.declared[name] = self.variables[name].declared(label, seen.get(name, ()))
        if shared := [name for name, variable in self.variables.items() if variable.shares_labels]:
            self.note(f"Codes that share a label in {listing(shared)} are kept apart by number.")
        bare = [name for name in about.variable_to_label if name not in about.variable_value_labels]
        if bare and kind == "dta":  # old versions have no mark at their end
            self.note(f"The value labels of {listing(bare)} are absent, so codes are shown.")

    def read(self, columns: Sequence[str], *, verbatim: bool) -> Batches:
        for chunk, share in self._chunks(columns):
            arrays = [self._spelled(name, chunk[name]) for name in columns]
            chunk.clear()
            yield pa.RecordBatch.from_arrays(arrays, list(columns)), share

    def clean(self, name: str, column: pa.Array) -> pa.Array:
        variable, given = self.variables[name], self.given_missing

        def is_missing(text: str) -> bool:
            code = variable.code(text)
            return code is None or variable.is_missing(code) or text in given or str(code) in given

        texts = column.dictionary.to_pylist()
        values = [None if is_missing(text) else text.strip() or None for text in texts]
        return pa.DictionaryArray.from_arrays(column.indices, cells.strings(values), safe=False)

    def _spelled(self, name: str, codes: list[Code | None]) -> pa.Array:
        ids = {code: index for index, code in enumerate(dict.fromkeys(codes))}
        indices = np.fromiter(map(ids.__getitem__, codes), np.int32, len(codes))
        texts = cells.strings(list(map(self.variables[name].spell, ids)))
        return pa.DictionaryArray.from_arrays(cells.integers(indices), texts, safe=False)

    def _variable(self, about: Any, stored: str) -> Variable:
        storage = about.readstat_variable_types[stored]
        labels = about.variable_value_labels.get(stored, {})
        ranges = [(ends["lo"], ends["hi"]) for ends in about.missing_ranges.get(stored, ())]
        is_string = storage == "string"
        return Variable(
            _PROGRAMS[self._kind],
            storage,
            {c: text for c, text in labels.items() if isinstance(c, str) or not is_string},
            tuple(ends for ends in ranges if isinstance(ends[0], str) == is_string),
            about.original_variable_types[stored],
            about.variable_measure[stored],
        )

    def _codes_of(self, columns: Sequence[str]) -> dict[str, set[Code]]:
        seen: dict[str, set[Code]] = {name: set() for name in columns}
        for chunk, _ in self._chunks(columns) if columns else ():
            for name, codes in seen.items():
                if len(codes) < 1000:  # far too many for a scale
                    codes.update(c for c in set(chunk[name]) if c not in (None, "") and c == c)
        return seen

    def _chunks(self, columns: Sequence[str]) -> Iterator[tuple[dict[str, list[Any]], float]]:
        wanted = [self._stored[name] for name in columns]
        usual = limits.batch_rows(len(wanted), sum(self._widths[name] for name in columns))
        step, done = max(1, min(usual, _CHUNK_CELLS // len(wanted))), 0
        while self._n_rows is None or done < self._n_rows:
            found = self._parse(usecols=wanted, row_offset=done, row_limit=step)[0]
            if not found.keys() >= set(wanted):
                raise self._damaged("its names are not all different")
            count = len(found[wanted[0]])
            if self._n_rows is not None and count != min(step, self._n_rows - done):
                raise self._damaged("it has fewer rows than it says")
            done += count
            if count:
                share = done / (self._n_rows or done + step)
                yield {name: found.pop(self._stored[name]) for name in set(columns)}, share
            if count < step:
                return

    def _parse(self, **how: Any) -> tuple[dict[str, list[Any]], Any]:
        try:
            import pyreadstat
        except ImportError:
            raise InputError(
                f"{self.file}: reading {_PROGRAMS[self._kind]} files needs gpucat's 'stats' "
                "extra. Run 'pip install pyreadstat', or save the table as CSV."
            ) from None
        if self._kind != "xport":
            how["user_missing"] = True
        if self.encoding is not None:  # in the spelling of iconv
            name = codecs.lookup(self.encoding).name
            how["encoding"] = re.sub(r"(?<!shift)_", "-", name).replace("mac-roman", "macintosh")
        parse = getattr(pyreadstat, f"read_{self._kind}")
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                return parse(
                    self.file.path, output_format="dict", disable_datetime_conversion=True, **how
                )
        except (
            pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError,
            OSError, IndexError, TypeError,
        ) as error:  # fmt: skip
            if not (
                isinstance(error, UnicodeError) or re.search("encod|character set", str(error))
            ):
                raise self._damaged(str(error).rstrip(".")) from None
        if self.encoding is None and self.options.fitted.encoding is not None:
            self.encoding = self.options.fitted.encoding
            with suppress(InputError):
                return self._parse(**how)
        raise InputError(
            f"{self.file} has text that cannot be decoded. Set --encoding (cp1252, say). "
            "If that fails, the file is damaged: export it again."
        )

    def _check_stata_end(self) -> None:
        """The value labels come last, and would be lost without an error."""
        with self.file.path.open("rb") as stream:
            is_tagged = stream.read(1) == b"<"
            stream.seek(max(0, self.file.path.stat().st_size - 1024))
            if is_tagged and b"</stata_dta>" not in stream.read():
                raise self._damaged("its end is missing")

    def _check_transport(self) -> None:
        """Such a file has no count of rows, and a second table would be read as rows."""
        with (
            self.file.path.open("rb") as stream,
            mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content,
        ):
            if len(content) % _XPORT_RECORD_BYTES:
                raise self._damaged("it ends within a record")
            if (count := len(_XPORT_MEMBER.findall(content))) > 1:
                raise InputError(f"{self.file} holds {count} tables. Export one on its own.")

    def _damaged(self, cause: str) -> InputError:
        return InputError(
            f"{self.file}: the {_PROGRAMS[self._kind]} file is cut short or damaged ({cause!r}). "
            "Copy or export it again."
        )
