"""Dissimilarities that are called row by row."""

import pickle

import numpy as np
import pytest
from kmodes import kmodes as peer
from kmodes import kprototypes as peer_prototypes
from kmodes.util import dissim as peer_dissim
from kmodes.util import encode_features
from sklearn.metrics import adjusted_rand_score

from gpucat import DeviceFallbackWarning, InputError
from gpucat.compat.kmodes import KModes
from gpucat.compat.kprototypes import KPrototypes
from gpucat.compat.util import dissim
from tests.support import T, one_hot, real


def matching_dissim(a, b, **_):
    """A named one's name, but later columns weigh more."""
    return (a != b) @ np.arange(1, a.shape[1] + 1)


def manhattan(a, b):
    return np.abs(a - b).sum(axis=1)


def by_members(a, b, **context):
    return dissim.ng_dissim(a, b, **context)


def slowly(model, X, **arguments):
    with pytest.warns(DeviceFallbackWarning, match="for every row") as caught:
        model.fit(X, **arguments)
    assert [warning.filename for warning in caught] == [__file__]
    return model


@pytest.mark.parametrize("init", ["Cao", "Huang"])
def test_a_users_function(init):
    X, k = real("soybean_small")
    params = {"cat_dissim": matching_dissim, "init": init, "random_state": 0}
    model = slowly(KModes(k, **params), X)
    costs = np.array([matching_dissim(model.cluster_centroids_, row) for row in X])
    assert model.cost_ == costs.min(axis=1).sum() <= peer.KModes(k, **params).fit(X).cost_
    assert len(model.epoch_costs_) == model.n_iter_ + 1
    for labels in (model.labels_, pickle.loads(pickle.dumps(model)).predict(X)):
        assert labels.tolist() == costs.argmin(axis=1).tolist()


@pytest.mark.parametrize("name", ["jaccard_dissim_binary", "jaccard_dissim_label"])
def test_jaccard(name):
    X, k = real("soybean_small")
    X = one_hot(X).astype(int) if "binary" in name else X
    theirs = peer.KModes(k, cat_dissim=getattr(peer_dissim, name)).fit(X)
    ours = slowly(KModes(k, cat_dissim=getattr(dissim, name)), X)
    # Tied modes fall differently, so the same clusters can have another Jaccard cost.
    assert ours.cost_ <= theirs.cost_ or adjusted_rand_score(ours.labels_, theirs.labels_) == 1
    codes, codebook = encode_features(X)
    centroids, _ = encode_features(ours.cluster_centroids_, codebook)
    assert ours.cost_ == pytest.approx(peer.labels_cost(codes, centroids, theirs.cat_dissim)[1])


def test_a_function_that_reads_the_memberships():
    X, k = real("soybean_small")
    fast = KModes(k, cat_dissim=dissim.ng_dissim).fit(X)
    assert slowly(KModes(k, cat_dissim=by_members), X).cost_ == pytest.approx(fast.cost_)


def test_an_empty_cluster_takes_the_costliest_row(capsys):
    model = KModes(2, cat_dissim=matching_dissim, init=np.zeros((2, 3)), verbose=1)
    slowly(model, T, sample_weight=[1, 1, 1, 1, 2, 1])
    assert model.cluster_centroids_.tolist() == [list("aap"), list("bcr")]
    assert model.cost_ == 3 + 2 + 2 + 1
    assert "cost 8" in capsys.readouterr().err


def test_a_function_for_numbers():
    X = np.array([["a", 0, 1], ["a", 1, 0], ["b", 2, 2], ["b", 9, 9], ["b", 8, 7]], dtype=object)
    params = {"num_dissim": manhattan, "gamma": 0.5, "random_state": 0}
    model = slowly(KPrototypes(2, **params), X, categorical=[0])
    theirs = peer_prototypes.KPrototypes(2, **params).fit(X, categorical=[0])
    assert model.cost_ == theirs.cost_ == 4 + 3 + 0.5
    assert sorted(model.cluster_centroids_.tolist()) == sorted(theirs.cluster_centroids_.tolist())
    assert model.predict([["new", 7, 7]]) == model.labels_[-1]


def test_refusals():
    with pytest.raises(InputError, match="each of the 2 centroids"):
        slowly(KModes(2, cat_dissim=lambda a, b, **_: (a != b).sum()), T)
    with pytest.raises(InputError, match="each of the 6 rows"):
        KModes(2, cat_dissim=matching_dissim).fit(T, sample_weight=[1, 2])
