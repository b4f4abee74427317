from collections import Counter

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from gpucat import InputError, KModes, datasets
from gpucat.engine.fitting import marginals_of
from gpucat.engine.starts import start_rows
from gpucat.readers.inputs import open_table
from tests.support import NAMED_STARTS, T, ingest, real, rows


def starts(name, X, k, repeats=1, weights=None):
    rng = np.random.default_rng(0)
    with ingest(open_table(X), weights=weights, chunk_rows=5) as ingested:
        marginals, codebook = (
            marginals_of(ingested.inference, ingested.source),
            ingested.inference.codebook,
        )
        drawn = [start_rows(name, ingested.source, marginals, k, rng) for _ in range(repeats)]
    return [" ".join(map("".join, codebook.decode(centres))) for centres in drawn]


@pytest.mark.parametrize(
    ("name", "centres"), [("bai", "BBBB CCCC EEEE"), ("cao", "CEBB EGCC CBEE")]
)
def test_the_example_of_the_paper(name, centres, each_kernel):
    X = rows("BBFB BFBB BBBE CEBB CCDC CCCD CDCC EGCC EEBE FEEE EEEF CBEE")
    assert sorted(starts(name, X, 3)[0].split()) == sorted(centres.split())


@pytest.mark.parametrize(
    ("name", "init", "cost", "accuracy"),
    [
        ("soybean_small", "cao", 199, 1),
        ("soybean_small", "bai", 199, 1),
        ("lung_cancer", "cao", 496, 0.5312),
        ("lung_cancer", "bai", 486, 0.6875),
        ("zoo", "cao", 137, 0.8812),
        ("zoo", "bai", 134, 0.9208),
        ("dermatology", "cao", 2683, 0.7486),
        ("dermatology", "bai", 2712, 0.7760),
        ("breast_cancer", "cao", 2559, 0.9113),
        ("breast_cancer", "bai", 2559, 0.9399),
        ("mushroom", "cao", 62644, 0.8754),
        ("mushroom", "bai", 63865, 0.8266),
    ],
)
def test_the_tables_of_the_paper(name, init, cost, accuracy, each_kernel):
    (X, k), classes = real(name), datasets.load(name).target
    model = KModes(k, init=init, tol=0).fit(X)
    right = sum(max(Counter(classes[model.labels_ == cluster]).values()) for cluster in range(k))
    assert model.cost_ == cost
    assert right / len(X) == pytest.approx(accuracy, abs=1e-4)


def test_random_rows_are_drawn_by_weight():
    drawn = Counter(starts("random", rows("a b c"), 1, 600, np.array([1.0, 0, 3])))
    assert drawn["b"] == 0
    assert drawn["c"] / 600 == pytest.approx(0.75, abs=0.06)


def test_k_modes_plus_plus_draws_in_proportion_to_distance():
    drawn = Counter(starts("k-modes++", rows("aaa aab bbb"), 2, 900))
    far, near = drawn["aaa bbb"], drawn["aaa aab"]
    assert far / (far + near) == pytest.approx(3 / 4, abs=0.08)


def test_huang_draws_each_column_by_its_shares():
    drawn = Counter(starts("huang", rows("a a a b"), 1, 600))
    assert drawn["a"] / 600 == pytest.approx(0.75, abs=0.06)


@pytest.mark.parametrize("init", [*NAMED_STARTS, "auto"])
class TestEveryStart:
    def test_finds_every_distinct_row_among_copies(self, init, each_kernel):
        model = KModes(6, init=init, n_init=1, random_state=0).fit(T * 1000)
        assert (model.n_clusters_, model.cost_) == (6, 0)

    def test_finds_a_row_that_is_very_rare(self, init):
        X = np.zeros((60_000, 2), dtype=np.uint8)
        X[31_234] = 1
        assert KModes(2, init=init, n_init=1, random_state=0).fit(X).cost_ == 0

    def test_warns_of_too_few_distinct_rows(self, init):
        with pytest.warns(ConvergenceWarning, match="only 6 distinct rows"):
            assert KModes(10, init=init, random_state=0).fit(T * 50).n_clusters_ == 6

    def test_does_not_depend_on_chunks_or_threads(self, init, monkeypatch):
        X, k = real("dermatology")
        expected = KModes(k, init=init, n_init=1, random_state=3).fit_predict(X)
        monkeypatch.setenv("GPUCAT_KERNEL", "compiled")
        model = KModes(k, init=init, n_init=1, random_state=3, chunk_rows=41, n_jobs=3)
        np.testing.assert_array_equal(model.fit_predict(X), expected)

    def test_labels_do_not_wrap_at_255(self, init):
        X = np.random.default_rng(0).integers(6, size=(5000, 8))
        labels = KModes(300, init=init, n_init=1, random_state=0).fit_predict(X)
        assert sorted(set(labels)) == list(range(300))


def test_the_search_finds_the_best_split_of_six_rows():
    model = KModes(2, random_state=0).fit(T)
    assert model.modes_[model.labels_].tolist() == rows("aap aap aap bcr bcr bcr")
    assert model.cost_ == 4


def test_the_users_rows_are_taken_as_values():
    model = KModes(2, init=rows("bcr aap")).fit(T)
    assert model.modes_.tolist() == rows("bcr aap")
    numbers = KModes(2, init=[[30], [10]]).fit([[10], [20], [30]])
    assert numbers.labels_.tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("init", "message"),
    [
        (rows("aap bzr"), "row 1: column 'x1' has no value 'z'"),
        (rows("aap"), "init has 1 row, but n_clusters=2"),
        (rows("aa bc"), "init cannot be read.*2 features"),
        ([], "init cannot be read.*no rows"),
    ],
)
def test_bad_starting_rows(init, message):
    with pytest.raises(InputError, match=message):
        KModes(2, init=init).fit(T)
