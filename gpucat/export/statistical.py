"""A labelled table as an SPSS or Stata file. pyreadstat needs all of it in memory."""

import errno
import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat

from gpucat.errors import InputError
from gpucat.export import coding
from gpucat.export.coding import Coded
from gpucat.export.variable_names import legal_names
from gpucat.readers.files import FileTable
from gpucat.readers.files.cells import as_text
from gpucat.readers.files.variables import whole

_LABEL_LENGTHS = {"SPSS": 255, "Stata": 80}
_STRING_BYTES = {"SPSS": 32_767, "Stata": 2_044}


def write_statistical(
    batches: Iterable[pa.RecordBatch], table: FileTable | None, path: Path, program: str,
    value_labels: Mapping[str, Sequence[str]],
) -> None:  # fmt: skip
    """`batches` are the verbatim rows of `table`, if there is one, and then the clusters.

    `value_labels` has, for some of the added columns, what their numbers from 0 up stand for.
    """
    stored = pa.Table.from_batches(batches)
    wordings, names = stored.column_names, legal_names(stored.column_names, program)
    declared, variables = (table.declared, table.variables) if table else ({}, {})
    plain = [name for name in (table.names if table else ()) if name not in variables]
    read = pa.Table.from_batches(table.batches(plain)) if table and plain else None
    columns, about, labels = {}, {}, {}
    for name, wording, column in zip(names, wordings, stored.columns, strict=True):
        ids, texts = _distinct(column)
        if table and wording in variables:
            coded = coding.from_variable([t or "" for t in texts], variables[wording], program)
        else:
            as_read = read[wording] if read is not None and wording in plain else column
            is_text = bool(table and table.is_text and wording in plain)
            coded = _inferred(column.type, ids, texts, as_read, is_text, program)
        if wording in value_labels:
            meanings: dict[Any, str] = dict(enumerate(value_labels[wording]))
            coded = replace(coded, variable=replace(coded.variable, labels=meanings))
        _check_length(wording, coded, program)
        columns[name], about[name] = _series(ids, coded, program), coded
        label = declared[wording].label if wording in declared else None
        if label := label or (wording if wording != name else None):
            labels[name] = _shortened(label, program)
    frame = pd.DataFrame(columns, copy=False)
    try:
        (_write_sav if program == "SPSS" else _write_dta)(frame, path, labels, about)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        if "unable to write" in str(error).lower():
            is_full = shutil.disk_usage(path.parent).free < 1 << 20
            raise OSError(errno.ENOSPC if is_full else errno.EIO, str(error)) from None
        raise InputError(
            f"The table cannot be saved for {program} ({str(error)!r}). Write .csv or .parquet."
        ) from None


def _distinct(column: pa.ChunkedArray) -> tuple[np.ndarray, list[str | None]]:
    text = pa.chunked_array([as_text(chunk).cast(pa.large_string()) for chunk in column.chunks])
    encoded = text.combine_chunks().dictionary_encode(null_encoding="encode")
    return encoded.indices.to_numpy(), encoded.dictionary.to_pylist()


def _inferred(
    kind: pa.DataType,
    ids: np.ndarray,
    texts: list[str | None],
    as_read: pa.ChunkedArray,
    is_text: bool,
    program: str,
) -> Coded:
    if coded := coding.from_type(kind, texts, program):
        return coded
    if not (is_text or pa.types.is_integer(kind) or pa.types.is_decimal(kind)):
        return coding.as_strings(texts, program)
    read_ids, read = _distinct(as_read)
    meanings = np.zeros(len(texts), read_ids.dtype)
    meanings[ids] = read_ids
    if not np.array_equal(meanings[ids], read_ids):  # files that differ in their decimal mark
        return coding.as_strings(texts, program)
    return coding.from_text(texts, [read[index] for index in meanings], program)


def _check_length(name: str, coded: Coded, program: str) -> None:
    most = _STRING_BYTES[program]
    if any(isinstance(code, str) and len(code.encode()) > most for code in coded.codes):
        raise InputError(
            f"Column {name!r} has a value of over {most:,} bytes, more than can be written for "
            f"{program}. Write .csv or .parquet, or use --labels-only."
        )


def _series(ids: np.ndarray, coded: Coded, program: str) -> pd.Series:
    codes = coded.codes
    if coded.variable.is_string:
        return pd.Series(np.array([code or "" for code in codes], object)[ids], dtype=object)
    is_whole = program == "Stata" and coding.are_whole(codes)
    number = int if is_whole else float
    values = [code if code is None or isinstance(code, str) else number(code) for code in codes]
    if any(isinstance(value, str) for value in values):
        # A column of objects would be taken for text if it began with a run of missing codes.
        distinct = dict.fromkeys([number(0), *(value for value in values if value is not None)])
        place: dict[object, int] = {value: index for index, value in enumerate(distinct)}
        places = np.array([place.get(value, -1) for value in values])
        return pd.Series(pd.Categorical.from_codes(places[ids], pd.Index(distinct, dtype=object)))
    return pd.Series(pd.array(values, "Int32" if is_whole else "float64").take(ids))


def _shortened(label: str, program: str) -> str:
    """The middle goes, since the end is often what tells a question's columns apart."""
    most = _LABEL_LENGTHS[program]
    if program == "Stata":  # which counts characters
        return label if len(label) <= most else f"{label[: most // 2 - 3]}...{label[-most // 2 :]}"
    data = label.encode()
    if len(data) > most + 1:
        data = data[: most // 2 - 3] + b"..." + data[-most // 2 :]
    return data.decode(errors="ignore")


def _value_labels(about: dict[str, Coded], most_bytes: int) -> dict[str, dict[Any, str]]:
    return {
        name: {
            whole(code): label.encode()[:most_bytes].decode(errors="ignore")
            for code, label in coded.variable.labels.items()
        }
        for name, coded in about.items()
    }


def _write_sav(frame: Any, path: Path, labels: dict[str, str], about: dict[str, Coded]) -> None:
    pyreadstat.write_sav(
        frame,
        path,
        column_labels=dict(labels),
        row_compress=True,
        variable_value_labels=_value_labels(about, 120),
        missing_ranges={
            name: [low if low == high else {"lo": low, "hi": high} for low, high in ranges]
            for name, coded in about.items()
            if (ranges := coded.variable.missing)
        },
        variable_measure={name: _measure(coded) for name, coded in about.items()},
        variable_format={
            name: display
            for name, coded in about.items()
            if not coded.variable.is_string
            and (display := coded.variable.display or _whole(coded.codes))
        },
    )


def _measure(coded: Coded) -> str:
    measure = coded.variable.measure
    return measure if measure in ("nominal", "ordinal", "scale") else "unknown"


def _whole(codes: Sequence[Any]) -> str | None:
    """SPSS shows two decimals unless it is told otherwise."""
    numbers = [code for code in codes if code is not None]
    if any(number % 1 or abs(number) > 1e16 for number in numbers):
        return None
    return f"F{max([8, *(len(str(int(number))) for number in numbers)])}.0"


def _write_dta(frame: Any, path: Path, labels: dict[str, str], about: dict[str, Coded]) -> None:
    pyreadstat.write_dta(
        frame,
        path,
        column_labels=dict(labels),
        version=14 if len(about) <= 32_767 else 15,  # 14 is the oldest with Unicode
        variable_value_labels=_value_labels(about, 32_000),
        missing_user_values={
            name: sorted({c for c in (*coded.codes, *coded.variable.labels) if isinstance(c, str)})
            for name, coded in about.items()
            if not coded.variable.is_string
        },
        variable_format={
            name: display for name, coded in about.items() if (display := coded.variable.display)
        },
    )
