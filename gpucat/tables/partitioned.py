"""Tables in partitions that other processes can read: Dask collections, and sets of files."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from gpucat.tables.table import Table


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
