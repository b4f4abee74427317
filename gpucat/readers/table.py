"""A user's table, whatever holds it: its names, and its rows a batch at a time."""

import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, SupportsIndex

from gpucat.arrays import HOST, Device
from gpucat.errors import InputError, listing, suggestion
from gpucat.readers.batch import LazyBatch
from gpucat.readers.declared import Declared, FileStyle


@dataclass(frozen=True)
class Table:
    """`read(positions, most_rows)` gives the batches of some columns, in that order."""

    names: Sequence[str]
    read: Callable[[Sequence[int], int], Iterator[LazyBatch]]
    has_names: bool = False
    n_rows: int | None = None
    device: Device = HOST
    is_text: bool = False
    merge_case: bool = False
    category_typed: frozenset[int] = frozenset()
    notes: Sequence[str] = ()
    selected: Sequence[int] | None = None
    declared: Mapping[str, Declared] = field(default_factory=dict)
    file_style: Callable[[], FileStyle] | None = None  # a full read may yet find an encoding

    @property
    def style(self) -> FileStyle | None:
        return self.file_style and self.file_style()

    @property
    def positions(self) -> Sequence[int]:
        return range(len(self.names)) if self.selected is None else self.selected

    def select(self, columns: Any = None, exclude: Any = None) -> "Table":
        """Keep some columns, or all but some, by name, pattern or position."""
        kept = self.positions if columns is None else self.match(columns, "columns")
        dropped = set() if exclude is None else set(self.match(exclude, "exclude"))
        selected = sorted(set(kept) - dropped)
        if not selected:
            raise InputError("No column is left to cluster. Exclude fewer, or name some.")
        return replace(self, selected=selected)

    def match(self, wanted: Any, parameter: str) -> list[int]:
        """As `locate`, with the wildcards * and ? in any text that is not a column's name."""
        keys = [wanted] if isinstance(wanted, str | int) else list(wanted)
        patterns = [str(key) for key in keys if self.is_pattern(key)]
        positions = self.locate([key for key in keys if not self.is_pattern(key)], parameter)
        for pattern in patterns:
            fits = re.compile(
                re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."), re.DOTALL
            )
            found = [position for position, name in enumerate(self.names) if fits.fullmatch(name)]
            positions += found or self.locate(pattern, parameter)
        return positions

    def is_pattern(self, key: object) -> bool:
        return isinstance(key, str) and ("*" in key or "?" in key) and key not in self.names

    def locate(self, wanted: Any, parameter: str) -> list[int]:
        """The positions of columns that `parameter` gives by name or position."""
        by_name = {name: position for position, name in enumerate(self.names)}
        positions = []
        for key in [wanted] if isinstance(wanted, str | int) else wanted:
            if str(key) in by_name:
                positions.append(by_name[str(key)])
            elif isinstance(key, SupportsIndex) and -len(self.names) <= int(key) < len(self.names):
                positions.append(int(key) % len(self.names))
            else:
                raise InputError(
                    f"{parameter}: there is no column {key!r}.{suggestion(key, self.names)} "
                    f"The columns are {listing(self.names, 12)}."
                )
        return positions


@dataclass(frozen=True)
class PartitionedTable(Table):
    """Each partition is a table, or a delayed one. Without a cluster, `read` takes them in turn."""

    partitions: Sequence[Any] = ()

    @classmethod
    def of(cls, table: Table, partitions: Sequence[Any]) -> "PartitionedTable":
        own = {field.name: getattr(table, field.name) for field in fields(Table)}
        return cls(**own, partitions=partitions)


def cluster_client() -> Any:
    """The `dask.distributed` client that Dask itself would compute with, or None."""
    if "distributed" not in sys.modules:
        return None
    from dask.base import get_scheduler
    from distributed import Client

    owner = getattr(get_scheduler(), "__self__", None)
    return owner if isinstance(owner, Client) else None
