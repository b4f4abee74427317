import numpy as np
import pytest
from sklearn.cluster import KMeans

import gpucat
from gpucat import FrequencyKModes, KModes, datasets
from gpucat.codebook.layout import Layout
from gpucat.datasets.census import make_census_like
from gpucat.engine.fitting import marginals_of
from gpucat.engine.loop import Limits, descend
from gpucat.engine.moves import merged, with_best_split
from gpucat.kernels.cost_table import Totals
from gpucat.readers.inputs import open_table
from gpucat.rules.counts import Counts, Marginals
from tests.support import ingest, one_hot, real


@pytest.mark.parametrize("name", datasets.names())
def test_the_search_is_as_good_as_the_usual_starts(name):
    X, k = real(name)
    assert KModes(k, random_state=0).fit(X).cost_ <= KModes(k, init="cao").fit(X).cost_
    inertia = KMeans(k, n_init=10, random_state=0).fit(one_hot(X)).inertia_
    assert FrequencyKModes(k, random_state=0).fit(X).cost_ <= 1.002 * inertia


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("estimator", [KModes, FrequencyKModes])
def test_the_search_reaches_the_planted_optimum(estimator, seed):
    X, planted = datasets.make_census_like(100_000, seed=seed)
    model = estimator(10, random_state=0).fit(X)
    with ingest(open_table(X), chunk_rows=len(X)) as ingested:
        [counts] = ingested.source.map(lambda chunk: chunk.count_labels(planted.astype("i4"), 10))
        start = Counts.of_sweep(Totals(counts), marginals_of(ingested.inference, ingested.source))
        from_planted = descend(ingested.source, model._method().stages(10), start, Limits())
    assert model.cost_ <= 1.001 * from_planted.cost


def test_merging_weighs_clusters_by_their_size():
    # Joining costs 2·(gap in share)²·ab/(a+b): 4.0 for the first two, 0.71 for the last two.
    counts = np.array([[100.0, 0, 0], [80, 20, 0], [0.2, 0.8, 0]])
    marginals = Marginals(Layout([2]), counts.sum(axis=0), np.zeros(0, dtype=int), np.ones(1))
    result = merged(Counts.of_sweep(Totals(counts), marginals), 2)
    np.testing.assert_allclose(result.values, [[100, 0, 0], [80.2, 20.8, 0]])


def test_a_split_takes_the_category_that_gains_most():
    # Cluster 0 has 60 a and 40 b, and gains 48 by parting them. Cluster 1 would gain 18.
    counts = np.array([[60.0, 40, 0, 100, 0, 0], [100, 0, 0, 90, 10, 0]])
    marginals = Marginals(Layout([2, 2]), counts.sum(axis=0), np.zeros(0, dtype=int), np.ones(2))
    result = with_best_split(Counts.of_sweep(Totals(counts), marginals))
    np.testing.assert_allclose(
        result.values, [[0, 40, 0, 40, 0, 0], counts[1], [60, 0, 0, 60, 0, 0]]
    )


def test_no_single_swap_of_a_mode_lowers_the_cost_of_the_search(each_kernel):
    X = real("heart_cleveland")[0]
    model = KModes(6, n_init=1, random_state=0).fit(X)
    for cluster, column in np.ndindex(model.modes_.shape):
        for value in model.categories_[column]:
            modes = model.modes_.copy()
            modes[cluster, column] = value
            assert (X[:, None] != modes).sum(axis=2).min(axis=1).sum() >= model.cost_


@pytest.mark.parametrize("missing", ["category", "ignore"])
def test_leaving_out_the_categories_that_the_sample_lacks_changes_no_label(missing, monkeypatch):
    X = make_census_like(6000, 4)[0][:, :12].astype(float)
    X[:, 0], X[::7, 1] = np.arange(6000) // 2, np.nan

    def labels():
        return gpucat.FrequencyKModes(4, n_init=1, missing=missing, random_state=0).fit_predict(X)

    expected = labels()
    monkeypatch.setattr("gpucat.engine.overclustering._MOST_TABLE_CELLS", 100)
    np.testing.assert_array_equal(labels(), expected)
