"""One or more files as a single table that is read in batches."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from contextlib import closing
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from gpucat import progress
from gpucat.atomic import PathLike
from gpucat.errors import InputError, listing, suggestion
from gpucat.readers.declared import Declared, FileStyle
from gpucat.readers.files.locate import locate
from gpucat.readers.files.options import ReadOptions

if TYPE_CHECKING:
    import pyarrow as pa

    from gpucat.readers.files.reader import Reader
    from gpucat.readers.files.variables import Variable

_DETECT_ALL = ReadOptions()


def open_files(
    paths: PathLike | Sequence[PathLike],
    options: ReadOptions = _DETECT_ALL,
    expected: Sequence[str] | None = None,
    fitted: FileStyle | None = None,
) -> FileTable:
    """Open paths, globs, folders of Parquet or "-", looking only at the start of each file.

    `expected` helps to find the header: names that it should hold, or none if there should be none.
    `fitted` is how the files of a fit were read. The `options` beat it.
    """
    from gpucat.readers.files.formats import open_reader

    if fitted is not None:
        options = replace(options, na=(*fitted.na, *options.na), fitted=fitted)
    first, *rest = locate(paths)
    head = open_reader(first, options, expected)
    expected = head.names if head.has_names else ()
    return FileTable([head, *(open_reader(file, options, expected) for file in rest)], options)


class FileTable:
    """The rows of some files, in order. It can be read any number of times."""

    def __init__(self, readers: Sequence[Reader], options: ReadOptions) -> None:
        head = readers[0]
        for reader in readers[1:]:
            _check_same_columns(head, reader)
        self._readers = [reader for reader in readers if reader.has_rows]
        if not self._readers:
            raise _no_rows_error(head)
        self.names: tuple[str, ...] = tuple(head.names)
        self.has_names: bool = head.has_names
        self.paths: tuple[Path, ...] = tuple(reader.file.path for reader in readers)
        self.sources: tuple[str, ...] = tuple(str(reader.file) for reader in readers)  # to show
        self.options = options
        self.declared: dict[str, Declared] = {}
        for reader in reversed(readers):
            self.declared |= reader.declared
        # Only where every file gives its codes the same meaning.
        self.variables: dict[str, Variable] = {
            name: variable
            for name, variable in self._readers[0].variables.items()
            if all(variable.reads_like(reader.variables.get(name)) for reader in self._readers)
        }
        self.is_text: bool = any(reader.is_text for reader in self._readers)
        self.notes: list[str] = []  # a full read may add to them
        self._stamps = [_stamp(reader) for reader in self._readers]
        self._shared_types = self._unify_types()
        self._collect_notes()

    @property
    def style(self) -> FileStyle:
        """The first file that shows a thing decides. A full read may yet find an encoding."""
        readers = self._readers
        return FileStyle(
            sep=next((reader.sep for reader in readers if reader.sep), None),
            encoding=next((reader.encoding for reader in readers if reader.encoding), None),
            sheet=next((reader.sheet for reader in readers if reader.sheet), None),
            na=self.options.na,
            decimals={n: mark for r in reversed(readers) for n, mark in r.decimals.items()},
        )

    def batches(
        self, columns: Sequence[str] | None = None
    ) -> Generator[pa.RecordBatch, None, None]:
        """Yield the rows. Text comes trimmed, with missing values null in its dictionary."""
        return self._read(columns, "Reading", verbatim=False)

    def verbatim_batches(self, activity: str) -> Generator[pa.RecordBatch, None, None]:
        """Yield the same rows with every value as it is stored."""
        return self._read(None, activity, verbatim=True)

    @property
    def sizes(self) -> list[int]:
        """The bytes of each file that has rows. An `index` counts these files."""
        return [stamp[0] if stamp else 0 for stamp in self._stamps]

    def spans(self, index: int, count: int) -> list[range]:
        return self._readers[index].spans(count)

    def part(self, index: int, span: range | None = None) -> FileTable:
        """A table that reads one file, or a span of it, as this one does, from any folder."""
        part, own = copy(self), copy(self._readers[index])
        own.file, own.span, own.notes = own.file.for_another_process(), span, list(own.notes)
        part._readers, part._stamps, part.notes = [own], [self._stamps[index]], []
        part.paths, part.sources = (own.file.path,), (str(own.file),)
        return part

    def absorb(self, parts_by_file: Sequence[Sequence[FileTable]]) -> None:
        """Learn from parts that were read elsewhere what a full read here would have found."""
        for reader, parts in zip(self._readers, parts_by_file, strict=True):
            reader.absorb([part._readers[0] for part in parts])
        self._collect_notes()

    def _read(
        self, columns: Sequence[str] | None, activity: str, *, verbatim: bool
    ) -> Generator[pa.RecordBatch, None, None]:
        import pyarrow as pa

        names = list(self.names if columns is None else columns)
        for name in set(names).difference(self.names):
            hint = suggestion(name, self.names) or f" It has {listing(self.names)}."
            raise InputError(f"{self._readers[0].file} has no column {name!r}.{hint}")
        n_rows = 0
        for index, reader in enumerate(self._readers):
            if (stamp := _stamp(reader)) != self._stamps[index]:
                if stamp is None:
                    raise InputError(
                        f"{reader.file.path} cannot be found. It must stay in place during the "
                        "run, and Dask workers must see it under the same path."
                    )
                raise InputError(f"{reader.file} changed while it was in use. Run again.")
            progress.report(f"{activity} {reader.file}", index / len(self._readers))
            with closing(reader.read(names or self.names[:1], verbatim=verbatim)) as batches:
                for batch, share in batches:
                    n_rows += batch.num_rows
                    arrays = [
                        self._conform(reader, name, column, verbatim)
                        for name, column in zip(names, batch.columns, strict=False)
                    ]
                    progress.report(
                        f"{activity} {reader.file}", (index + share) / len(self._readers)
                    )
                    yield pa.RecordBatch.from_arrays(arrays, names) if names else batch.select([])
        if not n_rows:
            raise _no_rows_error(self._readers[0])
        self._collect_notes()

    def _conform(self, reader: Reader, name: str, column: pa.Array, verbatim: bool) -> pa.Array:
        import pyarrow as pa

        if name in self._shared_types:
            try:
                column = column.cast(self._shared_types[name])
            except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
                raise InputError(
                    f"{reader.file}: column {name!r} does not fit {self._shared_types[name]}, its "
                    "type in the other files. Save them all with the same types."
                ) from None
        if not verbatim:
            column = reader.clean(name, column)
        if self.is_text and not reader.is_text:
            from gpucat.readers.files.cells import as_text

            column = as_text(column).dictionary_encode()
        return column

    def _unify_types(self) -> dict[str, pa.DataType]:
        """A type that holds every file's values, for the columns where files differ."""
        import pyarrow as pa

        shared = {}
        for name in () if self.is_text else self.names:
            kinds = {reader.types[name]: reader.file for reader in self._readers}
            if len(kinds) == 1:
                continue
            plain = [kind.value_type if pa.types.is_dictionary(kind) else kind for kind in kinds]
            try:
                schemas = [pa.schema([(name, kind)]) for kind in plain]
                shared[name] = pa.unify_schemas(schemas, promote_options="permissive")[0].type
            except pa.ArrowException:
                found = " but ".join(f"{kind} in {file}" for kind, file in kinds.items())
                raise InputError(
                    f"Column {name!r} is {found}. Save the files with the same types."
                ) from None
        return shared

    def _collect_notes(self) -> None:
        for note in dict.fromkeys(note for reader in self._readers for note in reader.notes):
            files = [reader.file for reader in self._readers if note in reader.notes]
            if len(files) < len(self._readers):
                note = f"{files[0]}{f' and {len(files) - 1:,} more' * (len(files) > 1)}: {note}"
            if note not in self.notes:
                self.notes.append(note)


def _no_rows_error(reader: Reader) -> InputError:
    remedy = "If that line is data, set --no-header" if reader.is_text else "Export it again"
    return InputError(f"{reader.file} has a header but no rows. {remedy}.")


def _stamp(reader: Reader) -> tuple[int, int] | None:
    try:
        status = reader.file.path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _check_same_columns(head: Reader, other: Reader) -> None:
    if head.has_names != other.has_names:
        named, bare = (head, other) if head.has_names else (other, head)
        raise InputError(
            f"{named.file} has a header, but {bare.file} seems to have none. "
            "Give every file the same header, or set --header or --no-header."
        )
    ours, theirs = set(head.names), set(other.names)
    if ours != theirs:
        lacks = [name for name in head.names if name not in theirs]
        adds = [name for name in other.names if name not in ours]
        changes = [f"{verb} {listing(n)}" for verb, n in (("lacks", lacks), ("adds", adds)) if n]
        raise InputError(
            f"{other.file} has other columns than {head.file}: it {' and '.join(changes)}. "
            "Give files with the same columns."
        )
