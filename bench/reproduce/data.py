"""The tables on which the papers measure quality."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from gpucat import KModes, datasets

SYNTHETIC = {
    "SDS1": {"n": 1000, "k": 5, "n_columns": 30, "n_relevant": 6},
    "SDS2": {"n": 2000, "k": 10, "n_columns": 50, "n_relevant": 5},
}


@dataclass(frozen=True, eq=False)
class Data:
    codes: np.ndarray
    classes: np.ndarray

    @property
    def k(self) -> int:
        return int(self.classes.max()) + 1


@cache
def load(name: str) -> Data:
    """Text is turned into codes once, in gpucat's own order, so that ties fall the same way."""
    if name in SYNTHETIC:
        return Data(*datasets.make_subspace(**SYNTHETIC[name]))
    table = datasets.load(name)
    categories = KModes(1, init="cao").fit(table.data).categories_
    columns = [
        (column[:, None] == known.astype(str)).argmax(axis=1)
        for column, known in zip(table.data.T, categories, strict=True)
    ]
    classes = np.unique(table.target, return_inverse=True)[1]
    return Data(np.column_stack(columns).astype(np.uint8), classes)
