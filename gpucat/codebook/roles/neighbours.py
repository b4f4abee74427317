"""Each column is compared only with those near it, so that the work grows as the columns do."""

from collections.abc import Iterator

_STEP = 64
_REACH = 96


def neighbourhoods(n_columns: int) -> Iterator[tuple[slice, slice]]:
    """Runs of columns, each with the wider run that it is compared with."""
    for start in range(0, n_columns, _STEP):
        stop = min(start + _STEP, n_columns)
        yield slice(start, stop), slice(max(0, start - _REACH), min(stop + _REACH, n_columns))
