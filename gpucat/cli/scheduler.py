"""`--scheduler`: handing the files to the workers of a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gpucat.errors import InputError


@contextmanager
def on_scheduler(address: str | None, files: Any) -> Iterator[Any]:
    """The table to work on: with an address, one that the cluster's workers read themselves."""
    if address is None:
        yield files
        return
    from gpucat.tables.inputs import files_for_workers

    table = files_for_workers(files)
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask. Install gpucat with the extra [dask].") from None
    try:
        client = Client(address)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot use the Dask scheduler at {address!r}: {error}. Check that it runs, and give "
            "its address as it prints it, such as tcp://HOST:8786."
        ) from None
    with client:
        try:
            yield table
        except KilledWorker:
            raise InputError(
                "Several Dask workers died on the same task, most likely for lack of memory. Give "
                "them more, or split the table into smaller files."
            ) from None
