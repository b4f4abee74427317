"""One Dask worker for each GPU: the workers that see the same GPUs take them in turn."""

import os
import platform
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from distributed import get_worker


def seats_of(client: Any) -> dict[Any, int]:
    """Each worker's turn, by its address and by its process.

    dask-cuda shows each worker another GPU first, and then every one of them has turn 0.
    """
    seats, n_seated = dict[Any, int](), Counter[Any]()
    for address, (process, visible) in sorted(client.run(_whereabouts, on_error="ignore").items()):
        seats[address] = seats[process] = n_seated[visible]
        n_seated[visible] += 1
    return seats


def own_seat(seats: Mapping[Any, int]) -> int:
    """A partition may be unpickled outside any task. A worker that came late has turn 0."""
    with suppress(ValueError):
        return seats.get(get_worker().address, 0)
    return seats.get(_whereabouts()[0], 0)


def _whereabouts() -> tuple[tuple[str, int], tuple[str, str | None]]:
    node = platform.node()
    return (node, os.getpid()), (node, os.environ.get("CUDA_VISIBLE_DEVICES"))
