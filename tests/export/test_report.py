import re
import sys
from html import unescape

import numpy as np
import pytest

import gpucat
from gpucat.explain.stability import Stability

ZOO = gpucat.datasets.load("zoo").data


@pytest.fixture
def words_of(tmp_path):
    def read(model, *X, **options):
        model.report(tmp_path / "r.html", *X, **options)
        body = (tmp_path / "r.html").read_text(encoding="utf-8").split("<body>")[1]
        assert not re.search(r"\bnan\b|\binf\b|None", body)
        return " ".join(unescape(re.sub("<[^>]*>", " ", body)).split())

    return read


def test_the_page_holds_the_fit_s_figures_and_needs_no_matplotlib(words_of, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    table = {"pet": [*"aaabb", None], "age": [1, 2, 3, 10, None, 12], "id": list("uvwxyz")}
    init = [["a", 1], ["b", 12]]
    words = words_of(gpucat.fit(table, 2, method="kprototypes", init=init, exclude=["id"]))
    assert "2 clusters in 6 rows and 2 columns" in words
    assert "pet : b 67% vs 33%" in words
    assert "age : higher 11.00 vs 5.60" in words
    assert "All a (100%) (0%) 50% b (0%) (67%) 33% (blank) (0%) (33%) 17%" in words
    assert "pet 2 answers 17% 1.00 age a number 17%, ignored 0.95" in words
    assert "Not clustered Why id excluded" in words
    assert "Stability was not measured" in words


def test_the_summary_warns_of_noise_and_of_shaky_clusters(words_of):
    noise = np.random.default_rng(0).integers(4, size=(300, 10))
    with pytest.warns(gpucat.DataWarning, match="no cluster structure"):
        model = gpucat.fit(noise, n_init=1)
    words = words_of(model, noise)
    assert "This table shows no cluster structure" in words
    assert "No cluster comes back reliably" in words
    mixed = Stability(np.array([[0.9, 0.7, np.nan]]), 101)
    words = words_of(gpucat.fit(ZOO, 3, n_init=1), stability=mixed)
    assert "1 of 3. Take care with Cluster 1 and Cluster 2 ." in words
    fair = Stability(np.full((1, 2), 0.8), 101)
    words = words_of(gpucat.KModes(2, init="cao").fit(ZOO), stability=fair)
    assert "Every cluster is doubtful" in words
    one = Stability(np.array([[0.1, 0.9, 0.1, 0.1, 0.1, 0.1]]), 101)
    words = words_of(gpucat.KModes(6, init="cao").fit(ZOO), stability=one)
    assert "1 of 6. Take care with all but Cluster 1 ." in words


def test_a_stable_split_of_noise_along_one_column_is_exposed(words_of):
    X = np.random.default_rng(0).integers([2, 5, 5, 5], size=(500, 4))
    with pytest.warns(gpucat.DataWarning, match="mostly follow one column, 'x0'"):
        words = words_of(gpucat.fit(X, 2, n_init=1), X)
    assert "Every cluster is stable" in words
    assert "differ in one column only" in words
    assert "differ in one column only" not in words_of(gpucat.fit(ZOO, 2, n_init=1))


@pytest.mark.parametrize("missing", ["category", "ignore"])
@pytest.mark.parametrize(
    ("table", "k", "method"),
    [
        ({"x": ["a"]}, 1, "kmodes"),
        ({"x": list("aabb"), "same": list("cccc"), "blank": [None] * 4}, 2, "latent_class"),
        ({"x": [1.0, 2, 8, 9], "same": [3] * 4, "half": [1, 2, None, None]}, 2, "kprototypes"),
        ({"x": list("aabb"), "y\ud800\x00": ["p", "q", None, None]}, 2, "fkm"),
    ],
)
@pytest.mark.filterwarnings("ignore::gpucat.PreparationWarning")
def test_odd_tables_get_a_page_and_a_picture(words_of, table, k, method, missing):
    from matplotlib import pyplot

    model = gpucat.fit(table, k, method=method, missing=missing, n_init=1)
    assert f"Why {k} cluster" in words_of(model, stability=model.stability(table, 2))
    pyplot.switch_backend("agg")
    gpucat.plot.profile(model).draw_without_rendering()
    pyplot.close("all")


def test_a_very_wide_table_makes_a_page_of_bounded_size(words_of):
    X = np.random.default_rng(0).integers(2, size=(20, 3000))
    words = words_of(gpucat.KModes(2, init="cao").fit(X))
    assert words.count("Not shown: 2,500 further columns") == 2


def test_mistakes_are_named_and_leave_no_file(tmp_path):
    model = gpucat.fit(ZOO, 3, n_init=1)
    with pytest.raises(gpucat.InputError, match="to a ndarray. Give a name that ends in .html"):
        model.report(ZOO, tmp_path / "r.html")
    with pytest.raises(gpucat.InputError, match="not of this model"):
        model.report(tmp_path / "r.html", stability=Stability(np.ones((1, 2)), 10))
    assert list(tmp_path.iterdir()) == []
