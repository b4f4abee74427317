"""A code in `init` that no row holds matches nothing, as in kmodes."""

import numpy as np
import pytest
from kmodes import kmodes as peer
from kmodes import kprototypes as peer_prototypes

from gpucat import DeviceFallbackWarning
from gpucat.compat.kmodes import KModes
from gpucat.compat.kprototypes import KPrototypes
from gpucat.compat.util import dissim
from tests.support import T

SIX = np.array(T)
MIXED = np.array([["a", 0], ["b", 1], ["b", 4], ["b", 5]], dtype=object)


@pytest.mark.parametrize("absent", [3, 60_000, -1])
@pytest.mark.parametrize("cat_dissim", [dissim.matching_dissim, dissim.ng_dissim])
def test_the_same_fit_as_kmodes(absent, cat_dissim):
    # Were the absent codes read as 0, the first cluster would take the first rows.
    init = np.array([[absent, absent, 2], [0, absent, absent]])
    ours, theirs = (kind(2, 100, cat_dissim, init).fit(SIX) for kind in (KModes, peer.KModes))
    assert ours.labels_.tolist() == theirs.labels_.tolist() == [1, 1, 1, 0, 0, 0]
    assert ours.cluster_centroids_.tolist() == theirs.cluster_centroids_.tolist()
    assert ours.cost_ == pytest.approx(theirs.cost_)


def test_a_start_that_matches_nothing_still_fills_every_cluster():
    model = KModes(3, init=np.full((3, 3), 1e30)).fit(SIX)
    assert set(model.labels_) == {0, 1, 2}
    assert model.cost_ == (model.cluster_centroids_[model.labels_] != SIX).sum()


def test_a_value_that_only_a_row_without_weight_holds():
    model = KModes(2, init=np.array([[0, 0, 0], [2, 2, 2]]))
    assert model.fit_predict(SIX, sample_weight=[1, 1, 1, 1, 1, 0]).tolist() == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize(("gamma", "labels"), [(0.1, [0, 0, 1, 1]), (100, [0, 1, 1, 1])])
def test_gamma_weighs_the_start(gamma, labels):
    ours, theirs = (
        kind(2, init=[np.array([0.0, 5.0]), np.array([7, 1])], gamma=gamma).fit(MIXED, None, [0])
        for kind in (KPrototypes, peer_prototypes.KPrototypes)
    )
    assert ours.labels_.tolist() == theirs.labels_.tolist() == labels
    assert ours.epoch_costs_ == pytest.approx(theirs.epoch_costs_)


def test_beside_a_missing_number():
    model = KPrototypes(2, init=[np.array([0.0, 5.0]), np.array([7, 1])], gamma=1)
    assert model.fit_predict([*MIXED, ["b", None]], categorical=0).tolist() == [0, 0, 1, 1, 1]


def test_a_users_function_is_shown_the_codes():
    def distance(a, b, **_):
        return np.abs(a - b).sum(axis=1)

    model = KModes(2, cat_dissim=distance, init=np.array([[3, 3, 3], [-1, -1, -1]]))
    with pytest.warns(DeviceFallbackWarning):
        assert model.fit_predict(SIX).tolist() == [1, 1, 1, 0, 0, 0]
