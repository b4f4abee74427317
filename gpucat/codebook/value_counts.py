"""Adding up, batch by batch, which values a column holds and how often."""

from collections import defaultdict
from itertools import chain, count
from zlib import crc32

import numpy as np

from gpucat.arrays import HostArray
from gpucat.readers.values import as_numbers, missing_mask, objects

MOST_LISTED = 2**17
"""The distinct values of a column that are listed. Beyond it, only a sample of them is."""

_MOST_LEVELS_IN_A_RUN = 256
_PARTS_BEFORE_MERGING = 64
_NUMBER_MARKS = "0123456789+-.eE"
_LONGEST_NUMBER = 24  # of a float; longer spellings can differ and yet be one float


class ValueCounts:
    """The distinct values of one column with their weights, whatever the order of batches.

    With more than `most` values, it keeps those whose hash starts with `halvings` zero bits, for
    the fewest halvings that are enough. That sample does not depend on the batches either.
    """

    def __init__(self, most: int | None = None) -> None:
        self.most = most
        self.missing_weight = 0.0
        self.halvings = 0
        self.unlisted_weight = 0.0
        self._parts: list[tuple[HostArray, HostArray]] = []
        self._n_entries = 0
        self._n_settled = 0
        self._run: tuple[HostArray, HostArray] | None = None

    def add(self, levels: HostArray, weights: HostArray) -> None:
        """`weights` has one more entry than `levels`, for missing cells."""
        if levels.dtype.kind in "iu" and len(levels) <= _MOST_LEVELS_IN_A_RUN:
            # Batches of small numbers share their levels, so their tallies are simply added.
            self.missing_weight += weights[-1]
            if self._run is not None and _are_same_numbers(levels, self._run[0]):
                weights = weights + self._run[1]
            else:
                self._end_run()
            self._run = levels, weights
            return
        self._end_run()
        levels, weights, missing_weight = held_values(levels, weights)
        self.missing_weight += missing_weight
        self._append(levels, weights)

    def absorb(self, other: "ValueCounts") -> None:
        """Add the counts of other rows."""
        self._end_run()
        other._end_run()
        self.missing_weight += other.missing_weight
        self.unlisted_weight += other.unlisted_weight
        if other.halvings > self.halvings:
            self.halvings = other.halvings
            self._keep_only(*self._sampled(*self._union()))
        self._append(*other._union())

    def merged(self) -> tuple[HostArray, HostArray]:
        """Distinct values and their weights: ascending if numeric, else in no set order."""
        self._end_run()
        values, weights = self._union()
        while self.most is not None and len(values) > self.most:
            self.halvings += 1
            values, weights = self._sampled(values, weights)
        self._keep_only(values, weights)
        return values, weights

    @property
    def n_seen(self) -> int:
        """About how many distinct values there were at the last merge."""
        return self._n_settled << self.halvings

    def _end_run(self) -> None:
        run, self._run = self._run, None
        if run is not None:
            self._append(*held_values(*run)[:2])

    def _append(self, values: HostArray, weights: HostArray) -> None:
        if self.halvings:
            values, weights = self._sampled(values, weights)
        if self._parts and _are_same_numbers(values, self._parts[-1][0]):
            self._parts[-1] = values, weights + self._parts[-1][1]
        elif len(values):
            self._parts.append((values, weights))
            self._n_entries += len(values)
        is_full = self.most is not None and self._n_entries > 1.5 * self.most
        if is_full or len(self._parts) > _PARTS_BEFORE_MERGING:
            self.merged()

    def _keep_only(self, values: HostArray, weights: HostArray) -> None:
        self._parts = [(values, weights)] if len(values) else []
        self._n_entries = self._n_settled = len(values)

    def _sampled(self, values: HostArray, weights: HostArray) -> tuple[HostArray, HostArray]:
        kept = value_hashes(values) < 2**64 >> self.halvings
        self.unlisted_weight += weights[~kept].sum()
        return values[kept], weights[kept]

    def _union(self) -> tuple[HostArray, HostArray]:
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
        index: dict[object, int] = defaultdict(count().__next__)
        listed = chain.from_iterable(part[0].tolist() for part in self._parts)
        found = np.fromiter(map(index.__getitem__, listed), np.intp, len(weights))
        return _as_numeric(objects(index), np.bincount(found, weights))


def _are_same_numbers(some: HostArray, others: HostArray) -> bool:
    is_alike = some.dtype == others.dtype != object
    return is_alike and (some is others or some.tobytes() == others.tobytes())


def held_values(levels: HostArray, weights: HostArray) -> tuple[HostArray, HostArray, float]:
    """From a column's tally: the values that some row holds, their weights, and the missing."""
    missing_weight = weights[-1]
    [used] = weights[:-1].nonzero()
    levels, weights = levels[used], weights[used]
    if levels.dtype.kind in "fO" and (missing := missing_mask(levels)).any():
        missing_weight += weights[missing].sum()
        levels, weights = levels[~missing], weights[~missing]
    return levels, weights, missing_weight


def _as_numeric(values: HostArray, weights: HostArray) -> tuple[HostArray, HostArray]:
    """Python numbers of one type become an array of it, as they would be in a frame."""
    kinds = set(map(type, values))
    if len(kinds) == 1 and issubclass(kinds.pop(), int | float | np.number | np.bool_):
        numbers = np.array(values.tolist())
        if numbers.dtype.kind in "biuf" and numbers.tolist() == values.tolist():
            order = np.argsort(numbers)
            return numbers[order], weights[order]
    return values, weights


def value_hashes(values: HostArray) -> HostArray:
    """64 evenly spread bits for each value, the same in every process and however it is stored."""
    if values.dtype == object:
        may_be_number = np.array(
            [
                not isinstance(v, str) or (len(v) <= _LONGEST_NUMBER and not v.strip(_NUMBER_MARKS))
                for v in values.tolist()
            ],
            dtype=bool,
        )
        numbers = np.full(len(values), np.nan)
        numbers[may_be_number] = as_numbers(values[may_be_number])
    else:
        numbers = as_numbers(values)
    keys = (numbers + 0.0).view(np.uint64)  # adding zero turns -0.0 into 0.0
    by_spelling = ~(np.abs(numbers) < 2**53)
    keys[by_spelling] = [
        crc32(str(v).encode("utf-8", "surrogatepass")) for v in values[by_spelling].tolist()
    ]
    return _mixed(keys)


def _mixed(keys: HostArray) -> HostArray:
    """The output function of SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys ^= keys >> shift
        keys *= factor
    return keys ^ keys >> 31


def bounded_counts(n_columns: int) -> list[ValueCounts]:
    return [ValueCounts(MOST_LISTED) for _ in range(n_columns)]
