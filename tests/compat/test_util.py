"""The named dissimilarities and the codes, against kmodes' own."""

import numpy as np
import pytest
from kmodes import util as peer_util
from kmodes.util import dissim as peer_dissim

from gpucat import InputError
from gpucat.compat.util import dissim, encode_features
from tests.support import real


@pytest.mark.parametrize("name", dissim.__all__)
def test_the_same_values(name):
    rng = np.random.default_rng(0)
    X = rng.integers(2 if "binary" in name else 9, size=(30, 12))
    members = rng.integers(3, size=30) == np.arange(4)[:, None]  # the last cluster is empty
    for row in X:
        for context in ({}, {"X": X, "membship": members}):
            expected = getattr(peer_dissim, name)(X[:4], row, **context)
            np.testing.assert_allclose(getattr(dissim, name)(X[:4], row, **context), expected)


def test_two_empty_sets_are_equal():
    assert dissim.jaccard_dissim_binary(np.array([[0, 0], [0, 1]]), np.zeros(2)).tolist() == [0, 1]


@pytest.mark.parametrize(
    "name", ["euclidean_dissim", "jaccard_dissim_binary", "jaccard_dissim_label"]
)
def test_missing_values_are_refused(name):
    with pytest.raises(InputError, match=name):
        getattr(dissim, name)(np.array([[0, np.nan]]), np.ones(2))


def test_the_same_codes():
    X, _ = real("teaching")
    ours, theirs = encode_features(X[:20]), peer_util.encode_features(X[:20])
    assert ours[1] == theirs[1]
    expected, _ = peer_util.encode_features(X, theirs[1])
    np.testing.assert_array_equal(encode_features(X, ours[1])[0], expected, strict=True)
    assert expected.min() == -1
