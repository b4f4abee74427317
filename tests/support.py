"""Tables and estimators that many tests share."""

import warnings
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace

import numpy as np
from hypothesis import strategies as st
from sklearn.exceptions import ConvergenceWarning

import gpucat
from gpucat import datasets
from gpucat.codebook.infer import infer_codebook
from gpucat.codebook.options import CodebookOptions
from gpucat.sources.batches import Resources
from gpucat.sources.runners import open_runner


def rows(words):
    """Rows written as words: "aap" is the row a, a, p."""
    return [list(word) for word in words.split()]


T = rows("aap aaq abp bbr bcr ccr")
NAMED_STARTS = ["random", "huang", "cao", "bai", "k-modes++"]

DESCENDING = {
    "kmodes": ("KModes", {}),
    "separated": ("KModes", {"separation": 0.4}),
    "annealed": ("KModes", {"separation": "anneal"}),
    "fkm": ("FuzzyKModes", {}),
    "nfkm": ("FuzzyKModes", {"separation": "anneal", "fuzziness": 1.3}),
    "mkm_nof": ("SoftmaxKModes", {}),
    "fuzzy_nof": ("SoftmaxKModes", {"fuzziness": 1.2}),
    "mkm_ndm": ("FrequencyKModes", {}),
    "fuzzy_ndm": ("FrequencyKModes", {"fuzziness": 1.1}),
    "mwkm": ("WeightedKModes", {}),
    "nwkm": ("WeightedKModes", {"weighting": "match"}),
    "chan": ("WeightedKModes", {"weighting": "cluster", "beta": 3}),
    "ewkm": ("WeightedKModes", {"weighting": "entropy"}),
    "global": ("WeightedKModes", {"weighting": "global"}),
    "global_annealed": ("WeightedKModes", {"weighting": "global", "separation": "anneal"}),
    "latent_class": ("LatentClass", {}),
    "shrunk_classes": ("LatentClass", {"smoothing": "auto"}),
    # Numbers where a test's table has them, and otherwise plain k-modes.
    "kprototypes": ("KPrototypes", {}),
}
EVERY_RULE = {
    **DESCENDING,
    "ng": ("PModes", {}),
    "ng_annealed": ("PModes", {"separation": "anneal"}),
    "pmodes": ("PModes", {"p": 2}),
    "fuzzy_san": ("PModes", {"p": "all", "fuzziness": 1.1}),
}


def make(rule, k, **params):
    name, own = EVERY_RULE[rule]
    return getattr(gpucat, name)(k, **{"random_state": 0, **own, **params})


@cache
def real(name):
    """A bundled table and its number of classes."""
    loaded = datasets.load(name)
    return loaded.data, len(set(loaded.target))


def one_hot(X):
    columns = [column[:, None] == np.unique(column) for column in np.asarray(X).T]
    return np.concatenate(columns, axis=1).astype(float)


@contextmanager
def tolerating_lost_clusters():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


@st.composite
def tables(draw, most_rows=120):
    """Small integer tables with skewed columns, so with ties, copies and constant columns."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n_rows = draw(st.integers(1, most_rows))
    sizes = draw(st.lists(st.sampled_from([1, 2, 2, 3, 5, 17]), min_size=1, max_size=9))
    return np.column_stack([rng.choice(s, n_rows, p=rng.dirichlet(np.ones(s))) for s in sizes])


@contextmanager
def ingest(table, options=None, weights=None, **resources):
    """The first steps of a fit: the `inference` of a codebook, and the `source` of encoded rows."""
    options = options or CodebookOptions()
    with open_runner(table, weights, Resources(**resources)) as runner:
        inference = infer_codebook(runner.count_values(options.keeps_every_value), options)
        yield SimpleNamespace(
            inference=inference, source=runner.encode(inference, table.positions, 8)
        )
