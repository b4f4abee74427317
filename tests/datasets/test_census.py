import tracemalloc

import numpy as np
import pytest

from gpucat.datasets import make_census_like
from gpucat.datasets.census import COLUMN_SIZES
from gpucat.errors import InputError


def test_the_table_has_the_census_shape():
    X, labels = make_census_like(5000, k=7)
    assert (X.shape, X.dtype, X.flags.c_contiguous) == ((5000, 68), np.uint8, True)
    assert sum(COLUMN_SIZES) == 396
    assert (X.max(axis=0) < COLUMN_SIZES).all()
    assert set(labels) == set(range(7))


def test_a_smaller_table_is_the_start_of_a_larger_one():
    small, large = make_census_like(66_001), make_census_like(70_000)
    assert np.array_equal(small[0], large[0][:66_001])
    assert np.array_equal(small[1], large[1][:66_001])
    assert not np.array_equal(make_census_like(100, seed=1)[0], large[0][:100])


def test_rows_follow_the_documented_distributions():
    X, labels = make_census_like(100_000, k=3, seed=5)
    rng = np.random.default_rng(5)
    assert np.bincount(labels) / len(X) == pytest.approx(rng.dirichlet([4] * 3), abs=0.01)
    for column, size in zip(X.T, COLUMN_SIZES, strict=True):
        expected = 0.6 * rng.dirichlet([0.6] * size) + 0.4 * rng.dirichlet([0.3] * size, 3)
        counts = np.bincount(labels * size + column, minlength=3 * size).reshape(3, size)
        assert counts / counts.sum(axis=1, keepdims=True) == pytest.approx(expected, abs=0.02)


def test_little_memory_is_needed_beyond_the_result():
    tracemalloc.start()
    X, labels = make_census_like(300_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - X.nbytes - labels.nbytes < 5e6


@pytest.mark.parametrize("bad", [{"n": 0}, {"n": 1e3}, {"k": 0}, {"seed": -1}])
def test_a_bad_argument_is_named(bad):
    with pytest.raises(InputError, match=f"^{next(iter(bad))}=.*must be a whole number"):
        make_census_like(**bad)
