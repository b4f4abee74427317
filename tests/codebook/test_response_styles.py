"""Numbered scales are told from codes even where some people favour the ends of every scale."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import gpucat

pytestmark = pytest.mark.filterwarnings("ignore::gpucat.PreparationWarning")


def ratings(points):
    rng, middle = np.random.default_rng(points), (points - 1) / 2
    groups, is_emphatic = rng.integers(4, size=1000), rng.random((1000, 1)) < 0.5
    sides = np.stack([rng.permutation([-1, -1, 1, 1]) for _ in range(14)], axis=1)[groups]
    places = middle + sides * np.where(is_emphatic, middle, 1) + rng.normal(0, 0.5, sides.shape)
    return places.round().clip(0, points - 1).astype(int), groups


@pytest.mark.parametrize("points", [5, 6, 7])
def test_the_scales_are_found(points):
    assert {column.role for column in gpucat.inspect(ratings(points)[0]).values()} == {"ordinal"}


def test_a_code_for_no_answer_does_not_hide_a_scale():
    X = ratings(5)[0] + 1
    X[:60, 3:] = -9
    book = gpucat.inspect(X)
    assert {column.role for column in book.values()} == {"ordinal"}
    assert "-9 is ignored" in book["x5"].reason
    assert list(book["x5"].levels) == [1, 2, 3, 4, 5]


def test_emphatic_people_stay_with_their_side():
    X, groups = ratings(5)
    assert adjusted_rand_score(groups, gpucat.fit(X, 4).labels_) > 0.95


@pytest.mark.parametrize("seed", range(4))
def test_codes_with_no_order_stay_nominal(seed):
    rng = np.random.default_rng(seed)
    typical = rng.integers(5, size=(4, 14))[rng.integers(4, size=1000)]
    codes = np.where(rng.random(typical.shape) < 0.3, rng.integers(5, size=typical.shape), typical)
    assert {column.role for column in gpucat.inspect(codes).values()} == {"nominal"}
