import numpy as np
import pandas as pd
import pytest

import gpucat
from gpucat import FuzzyKModes, InputError, KModes, PModes, SoftmaxKModes, WeightedKModes
from tests.support import EVERY_RULE, NAMED_STARTS, T, make, real, rows, tolerating_lost_clusters


@pytest.mark.parametrize(
    ("estimator", "params", "message"),
    [
        (KModes, {"n_clusters": 0}, "n_clusters=0.*at least 1"),
        (KModes, {"n_clusters": 2.5}, "n_clusters=2.5.*whole number"),
        (KModes, {"init": "coa"}, "init='coa'.*Did you mean 'cao'"),
        (KModes, {"init": None}, "init=None.*starting rows"),
        (KModes, {"n_init": 0}, "n_init=0"),
        (KModes, {"max_iter": 0}, "max_iter=0"),
        (KModes, {"tol": -1}, "tol=-1"),
        (KModes, {"tol": float("nan")}, "tol=nan"),
        (KModes, {"missing": "drop"}, "missing='drop'.*'ignore'"),
        (KModes, {"prepare": "yes"}, "prepare='yes'"),
        (KModes, {"device": "tpu"}, "device='tpu'.*'cuda:N'"),
        (KModes, {"chunk_rows": 0}, "chunk_rows=0"),
        (KModes, {"n_jobs": 0}, "n_jobs=0"),
        (KModes, {"random_state": -1}, "random_state=-1"),
        (KModes, {"verbose": "loud"}, "verbose='loud'"),
        (KModes, {"feature_weight": [1, 2]}, "feature_weight has length 2.*3 columns"),
        (KModes, {"feature_weight": [1, -2, 1]}, r"feature_weight\['x1'\]=-2"),
        (KModes, {"feature_weight": [0, 0, 0]}, "Every feature_weight is zero"),
        (KModes, {"feature_weight": {"age": 2}}, "no column 'age'"),
        (KModes, {"separation": -0.1}, "separation=-0.1"),
        (KModes, {"separation": []}, r"separation=\[\]"),
        (KModes, {"separation": "annealed"}, "separation='annealed'.*'anneal'"),
        (FuzzyKModes, {"fuzziness": 0.9}, "fuzziness=0.9"),
        (PModes, {"p": 0}, "p=0.*'all'"),
        (PModes, {"separation": 1}, "needs values below 1"),
        (PModes, {"p": 2, "separation": 0.5}, "only with p=1"),
        (PModes, {"fuzziness": 1.2, "separation": "anneal"}, "only with fuzziness=1"),
        (SoftmaxKModes, {"temperature": 0}, "temperature=0"),
        (WeightedKModes, {"weighting": "mwkm"}, "weighting='mwkm'.*'mixed'"),
        (WeightedKModes, {"beta": 1}, "beta=1.*above 1"),
        (WeightedKModes, {"smoothing": -1}, "smoothing=-1"),
        (WeightedKModes, {"weighting": "entropy", "smoothing": 0}, "smoothing=0.*above 0"),
        (WeightedKModes, {"match_smoothing": -1}, "match_smoothing=-1"),
        (WeightedKModes, {"separation": 0.5}, "only with weighting='global'"),
    ],
)
def test_a_bad_parameter_is_named(estimator, params, message):
    with pytest.raises(InputError, match=message):
        estimator(**{"n_clusters": 2, **params}).fit(T)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, 2], "2 values, but the table has 6 rows"),
        ([1, 1, 1, -1, 1, 1], "-1.0 at row 3"),
        ([0] * 6, "Every sample_weight is zero"),
        (list("abcdef"), "must hold numbers"),
    ],
)
def test_bad_sample_weights(weights, message):
    with pytest.raises(InputError, match=message):
        KModes(2).fit(T, sample_weight=weights)


def test_a_heavy_row_decides_the_mode():
    model = KModes(1).fit(rows("a a b"), sample_weight=[1, 1, 5])
    assert (model.modes_.tolist(), model.cost_) == ([["b"]], 2)


@pytest.mark.parametrize(
    ("rule", "init"),
    [*((rule, "cao") for rule in EVERY_RULE), *(("kmodes", i) for i in [*NAMED_STARTS, "auto"])],
)
def test_an_integer_weight_is_that_many_copies(rule, init, each_kernel):
    X, k = real("soybean_small")
    weights = np.random.default_rng(0).integers(4, size=len(X))
    with tolerating_lost_clusters():
        weighted = make(rule, k, init=init).fit(X, sample_weight=weights)
        repeated = make(rule, k, init=init).fit(X.repeat(weights, axis=0))
    assert weighted.cost_ == pytest.approx(repeated.cost_)
    np.testing.assert_array_equal(weighted.labels_, repeated.predict(X))
    np.testing.assert_array_equal(weighted.cluster_sizes_, repeated.cluster_sizes_)


@pytest.mark.parametrize("rule", ["kmodes", "fkm", "ng", "mkm_nof", "mkm_ndm"])
@pytest.mark.parametrize("init", ["cao", "bai"])
def test_a_column_weight_is_that_many_copies(rule, init):
    tripled = make(rule, 2, init=init).fit([[row[0], row[0], *row] for row in T])
    assert make(rule, 2, init=init, feature_weight=[3, 1, 1]).fit(T).cost_ == pytest.approx(
        tripled.cost_
    )


def test_column_weights_by_name():
    frame = pd.DataFrame(T, columns=list("uvw"))
    model = KModes(2, init=rows("aap bcr"), feature_weight={"w": 0, "u": 2}).fit(frame)
    assert model.transform(rows("zzz")).tolist() == [[3, 3]]
    assert model.transform(rows("azz")).tolist() == [[1, 3]]


class TestMissing:
    def test_every_spelling_is_one_category(self):
        X = np.array(T, dtype=object)
        X[:3, 0] = [np.nan, None, pd.NA]
        model = KModes(2, init="cao").fit(X)
        assert model.categories_[0].tolist() == ["b", "c", None]
        assert model.cost_ == 4

    def test_an_ignored_cell_costs_nothing(self, each_kernel):
        model = KModes(2, init=rows("aap bcr"), missing="ignore").fit(T)
        assert model.transform([["a", None, None], list("azz")]).tolist() == [[0, 1], [2, 3]]

    def test_an_ignored_cell_is_never_a_mode(self):
        model = KModes(1, missing="ignore").fit([[None], [None], [None], ["a"], ["b"], ["b"]])
        assert (model.modes_.tolist(), model.cost_) == ([["b"]], 1)
        np.testing.assert_allclose(model.frequencies_[0], [[1 / 3, 2 / 3]])

    def test_refusal_names_the_column(self):
        model = KModes(2, missing="error")
        with pytest.raises(InputError, match="'x1' has missing values"):
            model.fit([*T, ["a", None, "p"]])
        with pytest.raises(InputError, match="'x2' has missing values"):
            model.fit(T).predict([["a", "a", np.nan]])


def test_methods_go_by_their_papers_names():
    assert gpucat.fit(T, 2, method="nfkm").get_params()["separation"] == "anneal"
    assert gpucat.fit(T, 2, method="san").p == "all"
    assert gpucat.fit(T, 2, method="huang_wkm", beta=3).weighting == "global"
    with pytest.raises(InputError, match="method='kmode'.*Did you mean 'kmodes'"):
        gpucat.fit(T, 2, method="kmode")
    with pytest.raises(InputError, match="no parameter 'beta'"):
        gpucat.fit(T, 2, method="kmodes", beta=3)
