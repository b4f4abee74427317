"""Adding up, batch by batch, which values a column holds and how often."""

import numpy as np

from gpucat.arrays import HostArray
from gpucat.tables.values import missing_mask, objects

_PARTS_BEFORE_MERGING = 64


class Inventory:
    """The distinct values of one column with their weights, whatever the order of batches."""

    def __init__(self) -> None:
        self.missing_weight = 0.0
        self._parts: list[tuple[HostArray, HostArray]] = []

    def add(self, levels: HostArray, weights: HostArray) -> None:
        """`weights` has one more entry than `levels`, for missing cells."""
        self.missing_weight += weights[-1]
        [used] = weights[:-1].nonzero()
        levels, weights = levels[used], weights[used]
        if levels.dtype.kind in "fO" and (missing := missing_mask(levels)).any():
            self.missing_weight += weights[missing].sum()
            levels, weights = levels[~missing], weights[~missing]
        if len(levels):
            self._parts.append((levels, weights))
        if len(self._parts) > _PARTS_BEFORE_MERGING:
            self._parts = [self.merged()]

    def merged(self) -> tuple[HostArray, HostArray]:
        """Distinct values and their weights: ascending if numeric, else in no set order."""
        if not self._parts:
            return objects([]), np.zeros(0)
        values, weights = self._parts[0]
        if len(self._parts) == 1 and values.dtype != object and (values[1:] > values[:-1]).all():
            return values, weights
        weights = np.concatenate([part[1] for part in self._parts])
        if len({part[0].dtype.kind for part in self._parts}) == 1 and values.dtype != object:
            every = np.concatenate([part[0] for part in self._parts])
            distinct, ids = np.unique(every, return_inverse=True)
            return distinct, np.bincount(ids, weights)
        index: dict[object, int] = {}
        found = [index.setdefault(v, len(index)) for part in self._parts for v in part[0].tolist()]
        return _as_numeric(objects(index), np.bincount(found, weights))


def _as_numeric(values: HostArray, weights: HostArray) -> tuple[HostArray, HostArray]:
    """Python numbers of one type become an array of it, as they would be in a frame."""
    kinds = set(map(type, values))
    if len(kinds) == 1 and issubclass(kinds.pop(), int | float | np.number | np.bool_):
        numbers = np.array(values.tolist())
        if numbers.dtype.kind in "biuf" and numbers.tolist() == values.tolist():
            order = np.argsort(numbers)
            return numbers[order], weights[order]
    return values, weights
