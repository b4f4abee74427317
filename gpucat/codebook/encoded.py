"""Rows in the codebook's codes, ready for a kernel to load."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpucat.arrays import Array, Device, HostArray


@dataclass(frozen=True)
class EncodedColumnGroup:
    """Column `columns[i]` holds the codes `lookup[starts[i] + ids[:, positions[i]]]`."""

    ids: Array
    positions: HostArray
    columns: HostArray
    starts: HostArray
    lookup: HostArray


@dataclass(frozen=True)
class EncodedBatch:
    """Rows in the table's final codes. Kernels apply the look-ups as they load it."""

    n_rows: int
    groups: Sequence[EncodedColumnGroup]
    numbers: Array | None = None
    weights: Array | None = None


@dataclass(frozen=True)
class Rows:
    """A few rows spelled out: (r, m) codes, and (r, p) scaled numbers if there are any."""

    codes: Array
    numbers: Array | None = None

    def __len__(self) -> int:
        return int(self.codes.shape[0])

    def pick(self, indices: Array) -> "Rows":
        xp = Device.of(self.codes).xp
        numbers = None if self.numbers is None else xp.take(self.numbers, indices, axis=0)
        return Rows(xp.take(self.codes, indices, axis=0), numbers)

    def starts_with(self, others: "Rows") -> bool:
        """For rows on the host."""
        if not np.array_equal(self.codes[: len(others)], others.codes):
            return False
        if self.numbers is None or others.numbers is None:
            return self.numbers is others.numbers
        return np.array_equal(self.numbers[: len(others)], others.numbers, equal_nan=True)

    def to(self, device: Device) -> "Rows":
        numbers = None if self.numbers is None else device.put(self.numbers)
        return Rows(device.put(self.codes), numbers)

    def as_encoded(self, n_codes: int, weights: Array | None = None) -> EncodedBatch:
        columns = np.arange(self.codes.shape[1])
        group = EncodedColumnGroup(
            self.codes, columns, columns, np.zeros_like(columns), np.arange(n_codes)
        )
        return EncodedBatch(len(self), [group], self.numbers, weights)


def join_rows(parts: Sequence[Rows]) -> Rows:
    xp = Device.of(parts[0].codes).xp
    numbers = [part.numbers for part in parts if part.numbers is not None]
    return Rows(xp.concat([part.codes for part in parts]), xp.concat(numbers) if numbers else None)
