"""What `gpucat.fit`, `gpucat.inspect` and their commands are told about a table and its columns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any

from gpucat import checks
from gpucat.codebook.entry import ROLES, Entry
from gpucat.codebook.options import Instructions
from gpucat.codebook.view import given_entries
from gpucat.errors import InputError, a_type, listing, suggestion
from gpucat.readers.declared import FileStyle
from gpucat.readers.files.options import ReadOptions
from gpucat.readers.table import Table

_FOR_FILES_ONLY = ("sep", "encoding", "header", "sheet")


@dataclass(frozen=True)
class ColumnChoices:
    """As the user gave them. Each of the later ones beats the `codebook`."""

    codebook: Any = None
    columns: Any = None
    exclude: Any = None
    roles: Any = None
    weight: Any = None
    describe: Any = None
    reading: ReadOptions = field(default_factory=ReadOptions)

    @cached_property
    def _given(self) -> tuple[Sequence[Entry], FileStyle | None]:
        return ((), None) if self.codebook is None else given_entries(self.codebook)

    @property
    def how_to_read(self) -> dict[str, Any]:
        """The keywords of `open_files`."""
        return {"options": self.reading, "fitted": self._given[1]}

    def applied_to(self, table: Table) -> tuple[Table, Instructions]:
        """The table with the columns to read selected, and what is known about them."""
        reading, fitted = self.reading, self._given[1] or FileStyle()
        for name in _FOR_FILES_ONLY if table.style is None else ():
            if getattr(reading, name) is not None:
                raise InputError(f"{name} is for files, but X is already read. Leave it out.")
        # An iterator can be gone through only once.
        columns = list(self.columns) if isinstance(self.columns, Iterator) else self.columns
        if isinstance(columns, list | tuple):
            columns = _with_options_joined(table, columns)
        chosen = set(table.select(columns, self.exclude).positions)
        given = self._from_codebook(table)
        wanted = set() if columns is None else _named_exactly(table, columns)
        given = {
            position: entry if entry.is_clustered or position not in wanted else Entry(entry.name)
            for position, entry in given.items()
            if position in chosen or not entry.is_clustered
        }
        for position, role in self._roles(table, chosen).items():
            given[position] = _with_role(given.get(position, Entry(table.names[position])), role)
        _check_one_weight(given)
        aside = {p for p, entry in given.items() if entry.role == "weight"}
        unused = {p for p, entry in given.items() if entry.role == "unused"}
        described = {p for p, entry in given.items() if entry.role == "describe"}
        if not chosen - unused - aside - described:
            raise InputError("No column is left to cluster. Give some column another role.")
        selected = sorted(chosen - unused | aside | described)
        na = tuple(dict.fromkeys([*fitted.na, *(table.style or FileStyle()).na, *reading.na]))
        merge_case = checks.switch("merge_case", reading.merge_case) or table.merge_case
        return (
            replace(table, selected=selected, merge_case=merge_case),
            Instructions(given, frozenset(wanted), na, None if table.is_text else reading.decimal),
        )

    def _from_codebook(self, table: Table) -> dict[int, Entry]:
        """A column that the codebook lacks is inferred. One that the table lacks is a mistake."""
        positions, given = {name: p for p, name in enumerate(table.names)}, {}
        entries = self._given[0]
        for entry in entries:
            if entry.name not in positions:
                hint = suggestion(entry.name, positions.keys() - {other.name for other in entries})
                if entry.role in ("unused", "describe") and not hint:
                    continue
                raise InputError(
                    f"Codebook entry {entry.name!r}: the table has no such column.{hint} Correct "
                    "the entry's name, or delete the entry."
                )
            if entry.role == "weight" and self.weight is not None:
                entry = Entry(entry.name, "unused", "another weight was named")
            given[positions[entry.name]] = entry
        return given

    def _roles(self, table: Table, chosen: set[int]) -> dict[int, str]:
        if not isinstance(self.roles, Mapping | None):
            checks.refuse(
                "roles", self.roles, "a mapping from column to role, as in {'q7': 'ordinal'}"
            )
        roles: dict[int, str] = {}
        # A column's own name beats a pattern, whatever their order.
        for key, given in sorted(
            (self.roles or {}).items(), key=lambda p: not table.is_pattern(p[0])
        ):
            role = checks.one_of(f"roles[{key!r}]", given, ROLES)
            is_aside = role in ("weight", "describe")
            roles |= {p: role for p in table.match([key], "roles") if p in chosen or is_aside}
        if self.describe is not None:
            roles |= dict.fromkeys(table.match(self.describe, "describe"), "describe")
        if self.weight is not None:
            if not isinstance(self.weight, str | Integral) or isinstance(self.weight, bool):
                checks.refuse("weight", a_type(self.weight), _WEIGHT_FORMS)
            roles |= dict.fromkeys(table.locate([self.weight], "weight"), "weight")
        return roles


_WEIGHT_FORMS = "a column's name or position. For an array of copies per row, use sample_weight"


def _with_options_joined(table: Table, keys: Sequence[Any]) -> list[Any]:
    """A model's `columns_` has "pets: cat" and "pets: dog" where the table has "pets"."""
    names, joined = set(table.names), []
    for key in keys:
        is_unknown = isinstance(key, str) and key not in names and not table.is_pattern(key)
        owners = [name for name in names if key.startswith(f"{name}: ")] if is_unknown else []
        joined.append(max(owners, key=len, default=key))
    return joined


def _named_exactly(table: Table, columns: Any) -> set[int]:
    keys = [columns] if isinstance(columns, str | int) else columns
    return set(table.locate([key for key in keys if not table.is_pattern(key)], "columns"))


def _with_role(entry: Entry, role: str) -> Entry:
    if entry.role == role:
        return entry
    return Entry(
        entry.name, role, "as given", entry.label, blank=entry.blank, missing=entry.missing
    )


def _check_one_weight(given: Mapping[int, Entry]) -> None:
    if len(weights := [entry.name for entry in given.values() if entry.role == "weight"]) > 1:
        raise InputError(f"{listing(weights)} all have the role 'weight'. Give it to one column.")
