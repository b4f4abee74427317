"""The codebook as users see it."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from gpucat import checks
from gpucat.atomic import PathLike
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.columns import BinnedColumn, CategoryColumn, NumberColumn
from gpucat.codebook.entry import Entry
from gpucat.codebook.toml_file import read_codebook_file, write_codebook_file
from gpucat.frames import json_value, pandas
from gpucat.readers.declared import FileStyle
from gpucat.text import printable, shortened

_LONGEST_NAME = 44
_LEVELS_WIDTH = 90


@dataclass(frozen=True)
class ColumnView:
    """What a codebook says about one column.

    Attributes
    ----------
    name : str
        The column's name in the table.
    label : str or None
        Its wording, if the file has one.
    role : str
        One of nominal, ordinal, number, tick_box, multi_select, weight, describe and unused.
    reason : str
        Why it has that role, and why any blanks are ignored.
    levels : list
        Its categories: in order for a scale, the bins of a number, or the options of a question.
        It is empty for a column that is not clustered.
    """

    name: str
    label: str | None
    role: str
    reason: str
    levels: list[Any]


class CodebookView(Mapping[str, ColumnView]):
    """A codebook: each column's role and levels by its name, in the table's order.

    Parameters
    ----------
    codebook, n_rows
        gpucat gives these. Take one from `gpucat.inspect`, or from a model's `codebook_`.
    """

    def __init__(self, codebook: Codebook, n_rows: int) -> None:
        self._codebook, self._n_rows = codebook, n_rows

    @cached_property
    def _entries(self) -> dict[str, Entry]:
        return {entry.name: entry for entry in _listed_entries(self._codebook)}

    def __getitem__(self, name: str) -> ColumnView:
        entry = self._entries[name]
        return ColumnView(name, entry.label, str(entry.role), entry.reason, list(entry.levels))

    def __iter__(self) -> Iterator[str]:
        return iter(self._codebook.names)

    def __len__(self) -> int:
        return len(self._codebook.names)

    def __getstate__(self) -> dict[str, Any]:
        return {"_codebook": self._codebook, "_n_rows": self._n_rows}

    def __repr__(self) -> str:
        names = {name: shortened(printable(name), _LONGEST_NAME) for name in self}
        width = max(len("column"), *map(len, names.values()))
        lines = [f"{'column':{width}}  {'role':12}  why, and its levels"]
        for name, column in self.items():
            lines.append(f"{names[name]:{width}}  {column.role:12}  {printable(column.reason)}")
            details = [column.label and f'"{column.label}"', _levels_text(column)]
            lines += [f"{'':{width + 16}}{printable(text)}" for text in details if text]
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        """Give plain values that `json.dumps` takes.

        Returns
        -------
        dict
            The number of `rows`, and for each of the `columns` its `name`, `label`, `role`,
            `reason` and `levels`.
        """
        columns = [vars(c) | {"levels": list(map(json_value, c.levels))} for c in self.values()]
        return {"rows": self._n_rows, "columns": columns}

    def to_frame(self) -> Any:
        """Give a row for each column.

        Returns
        -------
        pandas.DataFrame
            With `name`, `label`, `role`, `reason` and `levels`.
        """
        # Left to itself pandas would turn a label of None into NaN.
        return pandas().DataFrame([vars(column) for column in self.values()], dtype=object)

    def save(self, path: PathLike) -> None:
        """Write a TOML file to edit by hand, and to pass as `codebook=`.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
        write_codebook_file(path, list(self._entries.values()), self._codebook.style or FileStyle())


def given_entries(codebook: object) -> tuple[Sequence[Entry], FileStyle]:
    """What `codebook=` stands for: a view, or the path of a file."""
    if isinstance(codebook, CodebookView):
        entries = codebook._entries.values()
        kept = [
            e if e.role in ("ordinal", "multi_select") else replace(e, levels=()) for e in entries
        ]
        return kept, codebook._codebook.style or FileStyle()
    if not isinstance(codebook, str | os.PathLike):
        checks.refuse("codebook", codebook, "what gpucat.inspect gave, or the path of a TOML file")
    return read_codebook_file(codebook)


def _listed_entries(codebook: Codebook) -> list[Entry]:
    """With the levels that the columns have now, since `partial_fit` may have added some."""
    entries = list(codebook.entries or [Entry(n, "unused", "not used") for n in codebook.names])
    for column in codebook.used:
        entry = entries[column.position]
        if codebook.entries is None:
            entry = _as_it_came(column)
        if isinstance(column, CategoryColumn) and entry.role not in ("ordinal", "multi_select"):
            entry = replace(entry, levels=tuple(column.values.tolist()))
        entries[column.position] = entry
    return entries


def _as_it_came(column: CategoryColumn | NumberColumn) -> Entry:
    if isinstance(column, BinnedColumn):
        return Entry(column.name, "number", "many numbers", edges=tuple(column.edges.tolist()))
    return Entry(
        column.name, "number" if isinstance(column, NumberColumn) else "nominal", "as given"
    )


def _levels_text(column: ColumnView) -> str:
    if column.role == "tick_box":
        return ""
    shown, room = [], _LEVELS_WIDTH
    for text in (shortened(str(level), 30) for level in column.levels):
        if (room := room - len(text) - 3) < 0:
            break
        shown.append(text)
    more = [f"{len(column.levels) - len(shown):,} more"] * (len(shown) < len(column.levels))
    return (" < " if column.role == "ordinal" else " | ").join(shown + more)
