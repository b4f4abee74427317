import numpy as np
import pytest

from gpucat import InputError
from gpucat.datasets import make_subspace


def sorted_counts(X, labels):
    """(k, m, categories), the commonest last."""
    is_held = X[:, :, None] == np.arange(X.max() + 1)
    return np.sort([is_held[labels == c].sum(axis=0) for c in range(labels.max() + 1)])


def test_the_defaults_are_the_papers_first_set():
    X, labels = make_subspace()
    assert (X.shape, X.dtype, X.max()) == ((1000, 30), np.uint8, 4)
    assert np.bincount(labels).tolist() == [200] * 5
    counts = sorted_counts(X, labels)
    hits = counts[..., -1]
    is_relevant = hits >= 100
    assert is_relevant.sum(axis=1).tolist() == [6] * 5
    assert len(np.unique(is_relevant, axis=0)) == 5
    assert (counts[..., -2] < hits)[hits > 40].all()


def test_mode_shares_are_uniform_over_their_ranges():
    X, labels = make_subspace(2000, 2, n_columns=400, n_relevant=200, irrelevant_share=0.3)
    shares = np.sort(sorted_counts(X, labels)[..., -1]) / 1000
    quartiles = [0, 0.25, 0.5, 0.75, 1]
    assert np.quantile(shares[:, :200], quartiles) == pytest.approx(
        np.linspace(0.3, 0.5, 5), abs=0.02
    )
    assert np.quantile(shares[:, 200:], quartiles) == pytest.approx(
        np.linspace(0.5, 1, 5), abs=0.04
    )


def test_a_seed_fixes_the_table():
    assert np.array_equal(make_subspace(seed=3)[0], make_subspace(seed=3)[0])
    assert not np.array_equal(make_subspace(seed=3)[0], make_subspace(seed=4)[0])


@pytest.mark.parametrize("n_categories", [2, 5, 300])
def test_tiny_and_uneven_clusters(n_categories):
    X, labels = make_subspace(7, 5, n_categories=n_categories)
    assert np.bincount(labels).tolist() == [2, 2, 1, 1, 1]
    assert n_categories * 0.8 - 1 <= X.max() < n_categories


@pytest.mark.parametrize(
    "bad",
    [
        {"n": 4}, {"k": 0}, {"seed": None}, {"n_columns": 5}, {"n_categories": 1},
        {"n_relevant": 1.5}, {"relevant_share": 1.1}, {"relevant_share": "half"},
        {"irrelevant_share": 0.1}, {"irrelevant_share": 0.6},
    ],
)  # fmt: skip
def test_bad_arguments_are_named(bad):
    with pytest.raises(InputError, match=rf"\b{next(iter(bad))}\b"):
        make_subspace(**bad)
