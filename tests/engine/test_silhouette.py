import pickle
from functools import partial

import array_api_strict
import numpy as np
import pytest
from sklearn.metrics import silhouette_score

from gpucat.codebook.options import CodebookOptions
from gpucat.datasets import make_subspace
from gpucat.engine.fitting import marginals_of
from gpucat.engine.silhouette import silhouette
from gpucat.readers.inputs import open_table
from tests.support import ingest

X, LABELS = make_subspace(150, 4, n_columns=9, n_relevant=4)


def part_of(labels, chunk):
    return chunk.device.put(labels[chunk.first_row : chunk.first_row + chunk.n_rows])


def score(table, labels, k=4, weights=None, missing="category", column_weights=(), **options):
    labeller = pickle.loads(pickle.dumps(partial(part_of, np.asarray(labels, dtype=np.int32))))
    with ingest(
        open_table(table), CodebookOptions(missing=missing), weights, **options
    ) as ingested:
        marginals = marginals_of(
            ingested.inference, ingested.source, dict(enumerate(column_weights))
        )
        return silhouette(ingested.source, marginals, labeller, k)


def reference(table, labels):
    return pytest.approx(silhouette_score(table, labels, metric="hamming"), abs=1e-12)


@pytest.mark.parametrize("kernel", ["portable", "compiled"])
@pytest.mark.parametrize("chunk_rows", [None, 37])
def test_weights_are_copies_on_every_kernel(kernel, chunk_rows, monkeypatch):
    monkeypatch.setenv("GPUCAT_KERNEL", kernel)
    monkeypatch.setattr("gpucat.kernels.portable.TILE_CELLS", 500)
    copies = np.random.default_rng(0).integers(4, size=len(X))
    assert score(X, LABELS, chunk_rows=chunk_rows) == reference(X, LABELS)
    weighted = score(X, LABELS, weights=copies.astype(float), chunk_rows=chunk_rows)
    assert weighted == reference(X.repeat(copies, axis=0), LABELS.repeat(copies))


def test_on_another_device():
    table = array_api_strict.asarray(X, device=array_api_strict.Device("device1"))
    assert score(table, LABELS, device_name="auto") == reference(X, LABELS)


def test_empty_clusters_are_passed_over_and_lone_rows_score_zero():
    labels = np.concat([[6, 8], LABELS[2:]])
    assert score(X, labels, k=10) == reference(X, labels)


def test_equal_rows_and_a_single_cluster_score_zero():
    assert score(np.zeros((4, 2), dtype=int), [0, 0, 1, 1]) == 0
    assert score(X, np.ones(len(X))) == 0


def test_column_weights_and_ignored_cells():
    rng = np.random.default_rng(1)
    table, weights = np.where(rng.random(X.shape) < 0.2, np.nan, X), rng.random(X.shape[1])
    distances = (np.abs(table[:, None] - table) > 0) @ weights
    expected = silhouette_score(distances, LABELS, metric="precomputed")
    assert score(table, LABELS, missing="ignore", column_weights=weights) == pytest.approx(expected)
