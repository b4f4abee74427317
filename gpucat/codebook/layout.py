"""Where each column's categories lie along the one axis that they all share."""

from collections.abc import Sequence

import numpy as np

from gpucat.arrays import HostArray


class Layout:
    """The Q slots of a count or cost table, and sums and extremes within each column.

    A column has a slot per category, then one for categories that the fit never saw. That slot
    always has a count of 0, so every rule gives an unseen category a cost without knowing of it.
    Each of the `scales` lists the slots of an ordered column, from its lowest level to its highest.
    """

    scales: Sequence[HostArray] = ()  # a pickle of format 1 has none

    def __init__(
        self, n_categories: Sequence[int] | HostArray, scales: Sequence[HostArray] = ()
    ) -> None:
        self.scales = scales
        self.n_categories = np.asarray(n_categories, dtype=np.int64)
        self.widths = self.n_categories + 1
        self.starts = np.cumsum(self.widths) - self.widths
        self.unseen_slots = self.starts + self.n_categories
        self.n_columns = len(self.widths)
        self.n_slots = int(self.widths.sum())

    def total(self, values: HostArray) -> HostArray:
        """(..., Q) to (..., m): the sum within each column."""
        return np.add.reduceat(values, self.starts, axis=-1)

    def largest(self, values: HostArray) -> HostArray:
        return np.maximum.reduceat(values, self.starts, axis=-1)

    def spread(self, values: HostArray) -> HostArray:
        """(..., m) to (..., Q): each column's value repeated over its slots."""
        return np.repeat(values, self.widths, axis=-1)

    def first_largest(self, values: HostArray) -> HostArray:
        """(..., Q) to (..., m): the slot of each column's largest value, the lowest if tied."""
        top = self.largest(values)
        tied = values >= self.spread(top - 1e-9 * np.abs(top))
        slots = np.where(tied, np.arange(self.n_slots), self.n_slots)
        return np.minimum.reduceat(slots, self.starts, axis=-1)

    def one_hot(self, slots: HostArray) -> HostArray:
        """(k, m) slots to a (k, Q) table of zeros and ones."""
        table = np.zeros((len(slots), self.n_slots))
        table[np.arange(len(slots))[:, None], slots] = 1.0
        return table

    def split(self, values: HostArray) -> list[HostArray]:
        """One array per column, without the unseen slot."""
        bounds = zip(self.starts.tolist(), self.unseen_slots.tolist(), strict=True)
        return [values[..., start:stop] for start, stop in bounds]
