"""What kmodes refuses, the drop-ins refuse with an error of both its type and gpucat's."""

import pickle

import numpy as np
import pytest
from kmodes import kmodes as peer
from kmodes import kprototypes as peer_prototypes
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from gpucat import InputError
from gpucat.compat.kmodes import KModes
from gpucat.compat.kprototypes import KPrototypes

X = np.array([[0, 0, 10], [0, 1, 12], [1, 1, 30], [2, 2, 33], [2, 0, 34]])
LEVEL = X * [1, 1, 0]  # Its numbers do not vary, so the default gamma is 0.
NUMBERS, CODES = np.array([[10.0], [30.0]]), np.array([[0, 0], [2, 2]])
LISTED = {"categorical": [0, 1]}
MODES, PROTOTYPES = (KModes, peer.KModes), (KPrototypes, peer_prototypes.KPrototypes)
each_pair = pytest.mark.parametrize("pair", [MODES, PROTOTYPES], ids=["modes", "prototypes"])


def assert_both_raise(pair, call, theirs, ours=InputError, message=None):
    with pytest.raises(theirs):
        call(pair[1])
    with pytest.raises(theirs, match=message) as caught:
        call(pair[0])
    copy = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(copy, ours)
    assert (type(copy), str(copy)) == (caught.type, str(caught.value))


@each_pair
def test_predicting_before_a_fit(pair):
    assert_both_raise(pair, lambda kind: kind().predict(X), AssertionError, NotFittedError)


@each_pair
@pytest.mark.parametrize(
    ("params", "theirs", "message"),
    [
        ({"n_clusters": 6}, AssertionError, "only 5 rows"),
        ({"init": "k-means++"}, NotImplementedError, "is not known"),
        ({"init": None}, NotImplementedError, "init"),
        ({"init": len}, NotImplementedError, "init"),
        ({"init": (1, 2, 3)}, NotImplementedError, "init"),
        ({"random_state": "seed", "init": "Huang"}, ValueError, "random_state"),
    ],
)
def test_parameters(pair, params, theirs, message):
    def call(kind):
        kind(**{"n_clusters": 2} | params).fit(X, **LISTED)

    assert_both_raise(pair, call, theirs, message=message)


@pytest.mark.parametrize(
    ("pair", "init", "theirs"),
    [
        (MODES, X[:3], AssertionError),
        (MODES, CODES, AssertionError),
        (MODES, np.array([0, 1]), AssertionError),
        (MODES, CODES.tolist(), NotImplementedError),
        (PROTOTYPES, [NUMBERS[:1], CODES], AssertionError),
        (PROTOTYPES, [CODES, NUMBERS], AssertionError),
        (PROTOTYPES, [NUMBERS, CODES[:1]], AssertionError),
        (PROTOTYPES, [NUMBERS, CODES[:, 0]], AssertionError),
        (PROTOTYPES, [NUMBERS * np.nan, CODES], ValueError),
        (PROTOTYPES, X[:2], NotImplementedError),
    ],
)
def test_a_bad_array_to_start_from(pair, init, theirs):
    assert_both_raise(pair, lambda kind: kind(2, init=init).fit(X, **LISTED), theirs)


@each_pair
def test_a_sparse_matrix(pair):
    matrix = sparse.csr_matrix(X)
    assert_both_raise(pair, lambda kind: kind(2).fit(matrix, **LISTED), TypeError)


@pytest.mark.parametrize(
    ("categorical", "theirs"),
    [
        (None, NotImplementedError),
        ([], NotImplementedError),
        ((), NotImplementedError),
        ("plan", AssertionError),
        (1.0, AssertionError),
        ({0, 1}, AssertionError),
        (np.array([True, True, False]), AssertionError),
        ([0, 3], AssertionError),
        ([0, 1, 2], AssertionError),
    ],
)
def test_categorical(categorical, theirs):
    assert_both_raise(PROTOTYPES, lambda kind: kind(2).fit(X, categorical=categorical), theirs)


@pytest.mark.parametrize("categorical", ["plan", {0, 1}])
def test_categorical_when_predicting(categorical):
    def call(kind):
        kind(2, init=[NUMBERS.copy(), CODES]).fit(X, **LISTED).predict(X, categorical)

    assert_both_raise(PROTOTYPES, call, AssertionError)


@pytest.mark.parametrize("categorical", [(0, 1), range(2), np.arange(2)])
def test_any_sequence_of_positions_is_taken(categorical):
    model = KPrototypes(2, init=[NUMBERS, CODES])
    assert model.fit_predict(X, categorical=categorical).tolist() == [0, 0, 1, 1, 1]


@each_pair
@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, 1], "each of the 5 rows"),
        ([1, 1, 1, 1, "heavy"], "must hold numbers"),
        ([1, 1, 1, 1, -1], "0 or more"),
        ([0, 0, 0, 0, 0], "is zero"),
        ([0, 0, 2.5, 0, 0], "above 0 for only 1 row"),
    ],
)
def test_weights(pair, weights, message):
    def call(kind):
        kind(2).fit(X, sample_weight=weights, **LISTED)

    assert_both_raise(pair, call, ValueError, message=message)


@pytest.mark.parametrize("kind", [KModes, KPrototypes])
def test_a_weighted_row_for_each_cluster_is_enough(kind):
    model = kind(2, random_state=0).fit(X, sample_weight=[1, 0, 0, 1, 0], **LISTED)
    assert model.labels_[0] != model.labels_[3]


@pytest.mark.parametrize(
    ("table", "params"),
    [
        (LEVEL, {"n_clusters": 2}),
        (LEVEL, {"n_clusters": 5}),
        (X // [1, 1, 20], {"n_clusters": 3, "gamma": 0, "init": "random"}),
    ],
)
def test_a_start_that_cannot_be_made(table, params):
    def call(kind):
        kind(**params, random_state=0).fit(table, **LISTED)

    assert_both_raise(PROTOTYPES, call, ValueError, message="Give a gamma above 0")


def test_starts_that_can_just_be_made():
    assert len(KPrototypes(2, gamma=1).fit(LEVEL, **LISTED).cluster_centroids_) == 2
    assert len(KPrototypes(2, gamma=0).fit(X // [1, 1, 20], **LISTED).cluster_centroids_) == 2
    with pytest.warns(ConvergenceWarning, match="2 distinct rows"):
        model = KPrototypes(3, gamma=0).fit(X[[0, 0, 4, 4]], **LISTED)
    assert len(model.cluster_centroids_) == 2


def test_a_start_that_only_kmodes_cannot_make():
    table = np.column_stack([np.zeros(8), 10.0 ** np.arange(8)])
    with pytest.raises(ValueError, match="initialize"):
        peer_prototypes.KPrototypes(7, random_state=0).fit(table, categorical=[0])
    assert len(set(KPrototypes(7, random_state=0).fit_predict(table, categorical=[0]))) == 7
