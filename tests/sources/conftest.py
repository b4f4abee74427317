import numpy as np
import pandas as pd
import pytest

from gpucat.datasets import make_census_like
from gpucat.sources.cache import DiskCache


@pytest.fixture(scope="session")
def people():
    """Text, missing cells, a float, an identifier, and a category that only the last row has."""
    n_rows, rng = 12_000, np.random.default_rng(0)
    codes, planted = make_census_like(n_rows, 4)
    frame = pd.DataFrame({f"q{j}": codes[:, j].astype(np.int64) for j in range(10)})
    frame["town"] = [f"town {code}" for code in 100 * planted + rng.integers(100, size=n_rows)]
    frame.loc[rng.random(n_rows) < 0.05, "town"] = None
    frame.loc[n_rows - 1, ["town", "q0"]] = ["a last town", 99]
    frame["income"] = np.round(rng.lognormal(planted, 1), 4)
    frame["customer"] = [f"c{row}" for row in rng.permutation(n_rows)]
    return frame


@pytest.fixture
def stored(monkeypatch):
    """The shape of each array that goes to the disk cache."""
    shapes, store = [], DiskCache.store

    def recorded(cache, array):
        shapes.append(array.shape)
        return store(cache, array)

    monkeypatch.setattr(DiskCache, "store", recorded)
    return shapes
