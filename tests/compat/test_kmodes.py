"""KModes beside kmodes' own, and what both drop-ins share."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from kmodes import kmodes as peer
from kmodes import kprototypes as peer_prototypes
from kmodes.util import dissim as peer_dissim
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from gpucat import InputError, datasets
from gpucat.compat.kmodes import KModes
from gpucat.compat.kprototypes import KPrototypes
from gpucat.compat.util import dissim
from tests.support import T, real

SIX = np.array(T)
# As text, "10" ranks before "2".
CODES = np.array([[2, 2, 10], [2, 2, 9], [2, 10, 10], [10, 10, 2], [10, 9, 2], [9, 9, 2]])
FORMS = {
    "int64": CODES,
    "uint8": CODES.astype(np.uint8),
    "float32": CODES.astype(np.float32),
    "bool": CODES > 2,
    "text": CODES.astype(str),
    "bytes": CODES.astype(bytes),
    "objects": CODES.astype(object),
    "text frame": pd.DataFrame(SIX, columns=["a", "b", "a"]),
    "category frame": pd.DataFrame(SIX).astype("category"),
    "mixed frame": pd.DataFrame({"a": SIX[:, 0], "b": CODES[:, 1], "c": CODES[:, 2] / 2}),
    "number frame": pd.DataFrame({"a": CODES[:, 0], "b": CODES[:, 1], "c": CODES[:, 2] / 2}),
}


@pytest.mark.parametrize(
    ("ours", "theirs"), [(KModes, peer.KModes), (KPrototypes, peer_prototypes.KPrototypes)]
)
@pytest.mark.parametrize("method", ["__init__", "fit", "predict", "fit_predict"])
def test_the_same_arguments_in_the_same_order(ours, theirs, method):
    def arguments(kind):
        found = inspect.signature(getattr(kind, method)).parameters.values()
        return [(p.name, p.kind, getattr(p.default, "__name__", p.default)) for p in found]

    assert arguments(ours) == arguments(theirs)


@pytest.mark.parametrize("name", datasets.names())
def test_the_default_costs_no_more_than_kmodes(name):
    X, k = real(name)
    X = X[:: 1 + len(X) // 2000]
    model = KModes(k).fit(X)
    assert model.cost_ == (model.cluster_centroids_[model.labels_] != X).sum()
    assert model.cost_ <= peer.KModes(k).fit(X).cost_


@pytest.mark.parametrize("form", FORMS)
def test_an_array_of_codes_starts_both_at_the_same_rows(form):
    X, init = FORMS[form], np.array([[0, 0, 1], [1, 1, 0]])
    ours, theirs = KModes(2, init=init).fit(X), peer.KModes(2, init=init).fit(X)
    for name in ("cluster_centroids_", "labels_", "cost_"):
        np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name), strict=True)
    np.testing.assert_array_equal(ours.predict(X), theirs.predict(X), strict=True)


def test_a_flat_init_is_one_column():
    model = KModes(2, init=np.array([2, 0])).fit(SIX[:, 2:])
    assert model.cluster_centroids_.tolist() == [["r"], ["p"]]


@pytest.mark.parametrize("init", ["Cao", "cao", "Huang", "HUANG", "random", "Random"])
def test_named_starts_and_the_history(init):
    X, k = real("soybean_small")
    model = KModes(k, init=init, random_state=np.random.RandomState(0)).fit(X)
    assert model.cost_ == model.epoch_costs_[-1] == 199
    assert model.epoch_costs_ == sorted(model.epoch_costs_, reverse=True)
    assert len(model.epoch_costs_) == model.n_iter_ + 1 > 1


def test_the_default_is_the_same_each_time():
    X, k = real("zoo")
    np.testing.assert_array_equal(KModes(k).fit_predict(X), KModes(k).fit_predict(X))


@pytest.mark.parametrize(
    ("ours", "theirs", "array"),
    [(KModes, peer.KModes, CODES), (KPrototypes, peer_prototypes.KPrototypes, [CODES, CODES])],
)
def test_n_init_reads_as_in_kmodes(ours, theirs, array):
    for init in ("Cao", "Huang", "random", array):
        assert ours(init=init, n_init=7).n_init == theirs(init=init, n_init=7).n_init


def test_n_init_reads_1_after_caos_start_and_is_kept_for_another():
    model = KModes(2, n_init=7).fit(SIX)
    for each in (clone(model), pickle.loads(pickle.dumps(model)), model):
        assert each.n_init == 1
        assert each.set_params(init="Huang").n_init == 7
    with pytest.raises(InputError, match="n_init=0"):
        KModes(2, n_init=0).fit(SIX)


def test_max_iter_counts_updates():
    X, k = real("dermatology")
    with pytest.warns(ConvergenceWarning):
        assert KModes(k, 1, init="random", n_init=1, random_state=0).fit(X).n_iter_ == 1


def test_weights():
    weights, init = [1, 3, 1, 1, 1, 2.5], np.array([[0, 0, 0], [1, 1, 2]])
    ours, theirs = KModes(2, init=init), peer.KModes(2, init=init)
    labels = [model.fit_predict(SIX, sample_weight=weights) for model in (ours, theirs)]
    np.testing.assert_array_equal(*labels)
    assert ours.cluster_centroids_.tolist() == [list("aaq"), list("ccr")]
    assert ours.cost_ == theirs.cost_ == 6


@pytest.mark.parametrize("module", [dissim, peer_dissim])
def test_ng_is_fast_and_costs_what_kmodes_would_charge(module):
    X, k = real("soybean_small")
    model = KModes(k, cat_dissim=module.ng_dissim).fit(X)
    members = model.labels_ == np.arange(k)[:, None]
    costs = [peer_dissim.ng_dissim(model.cluster_centroids_, row, X, members).min() for row in X]
    assert model.cost_ == pytest.approx(sum(costs))
    assert model.cost_ <= peer.KModes(k, cat_dissim=peer_dissim.ng_dissim).fit(X).cost_ + 1e-3


def test_columns_go_by_position_and_new_values_match_nothing():
    model = KModes(2).fit(pd.DataFrame(SIX, columns=list("xyz")), categorical=[0, 1, 2])
    new = pd.DataFrame([list("a??"), list("??r")], columns=list("zyx"))
    assert model.predict(new).tolist() == model.labels_[[0, 5]].tolist()
    with pytest.raises(InputError, match="2 columns, but the fit had 3"):
        model.predict(SIX[:, :2])


def test_missing_cells_rank_last():
    X = np.array([["a", None], ["a", np.nan], ["b", "x"]], dtype=object)
    model = KModes(2, init=np.array([[0, 1], [1, 0]])).fit(X)
    assert model.cluster_centroids_.tolist() == [["a", None], ["b", "x"]]
    assert model.cost_ == 0


def test_fewer_distinct_rows_than_clusters():
    with pytest.warns(ConvergenceWarning, match="2 distinct rows"):
        assert KModes(3).fit(SIX[[0, 0, 5, 5]]).cluster_centroids_.shape == (2, 3)


def test_clone_and_pickle():
    model = KModes(2, init="Huang", n_init=3, random_state=1, n_jobs=-1).fit(SIX)
    assert pickle.loads(pickle.dumps(model)).predict(SIX).tolist() == model.labels_.tolist()
    fresh = clone(model)
    assert not hasattr(fresh, "cluster_centroids_")
    with pytest.raises(NotFittedError):
        fresh.predict(SIX)
    assert fresh.fit_predict(SIX).tolist() == model.labels_.tolist()


@pytest.mark.parametrize("verbose", [0, 2, True])
def test_verbose(verbose, capsys):
    KModes(2, verbose=verbose).fit(SIX)
    assert ("objective" in capsys.readouterr().err) == bool(verbose)


@pytest.mark.parametrize(
    ("params", "X", "message"),
    [
        ({"init": "Hwang"}, SIX, "Did you mean 'huang'"),
        ({"init": np.zeros((3, 3))}, SIX, r"must have \(2, 3\)"),
        ({"init": np.array([[0, 0, 0], [1, 0.5, 1]])}, SIX, "row 1: 0.5 is no code"),
        ({"init": SIX[:2]}, SIX, "use gpucat.KModes"),
        ({"cat_dissim": "ng"}, SIX, "cat_dissim='ng'"),
        ({}, SIX[:1], "only 1 rows"),
        ({}, SIX[0], "2D"),
        ({}, sparse.csr_array(CODES), "sparse"),
    ],
)
def test_refusals(params, X, message):
    with pytest.raises(InputError, match=message):
        KModes(2, **params).fit(X)
