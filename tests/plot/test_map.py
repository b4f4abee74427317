import io
from itertools import combinations

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import gpucat
from gpucat import plot
from gpucat.explain.correspondence import correspondence_map
from gpucat.model.predict import open_like_the_fits
from tests.people import People, every_role, fit
from tests.support import one_hot
from tests.surveys import questionnaire

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def map_of(estimator, X):
    model = estimator._fitted_model()
    return correspondence_map(model, open_like_the_fits(model, X))


def assert_same_but_for_signs(found, expected, atol=1e-5):
    signs = np.sign((found * expected).sum(axis=0))
    np.testing.assert_allclose(found, expected * signs, atol=atol)


def test_it_is_the_textbooks_analysis_of_the_weighted_crosstab():
    people = People(300)
    answers = people.ask(5)
    table = answers.assign(w=people.amounts(1))
    model = fit(table, 4, method="kmodes", weight="w")
    found, indicators = map_of(model, table), one_hot(answers)
    crosstab = (one_hot(model.labels_[:, None]).T * table["w"].to_numpy()) @ indicators
    p = crosstab / crosstab.sum()
    r, c = p.sum(axis=1), p.sum(axis=0)
    u, s, vt = np.linalg.svd((p - np.outer(r, c)) / np.sqrt(np.outer(r, c)))
    assert_same_but_for_signs(found.clusters, u[:, :2] * s[:2] / np.sqrt(r)[:, None])
    assert_same_but_for_signs(found.rows, indicators / 5 @ (vt[:2] / np.sqrt(c)).T)
    np.testing.assert_allclose(found.shares, s[:2] ** 2 / (s**2).sum(), atol=1e-5)
    assert {mark.cluster for mark in found.landmarks} == {0, 1, 2, 3}
    for mark in found.landmarks:
        held = (table[mark.title] == mark.answer).to_numpy()
        assert held[model.labels_ == mark.cluster].mean() > held.mean()
        expected = np.average(found.rows[held], 0, table["w"][held])
        np.testing.assert_allclose(mark.place, expected, atol=1e-5)


@pytest.mark.parametrize("method", ["auto", "kprototypes"])
def test_a_cluster_lies_at_the_mean_of_its_rows_whatever_their_roles(method):
    table, _ = every_role(300)
    found = map_of(fit(table, method=method, weight="final weight"), table)
    for cluster, place in enumerate(found.clusters):
        own = found.labels == cluster
        np.testing.assert_allclose(place, np.average(found.rows[own], 0, found.weights[own]))


def test_two_clusters_have_one_axis_and_the_other_shows_what_is_left():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"far": np.repeat([-1.0, 1.0], 100), "wide": rng.normal(size=200)})
    table["wide"] -= table.groupby("far")["wide"].transform("mean")
    model = gpucat.KPrototypes(2, init=[[-1, 0], [1, 0]]).fit(table)
    found = map_of(model, table)
    assert found.shares == (1, None)
    assert_same_but_for_signs(found.rows, (table / table.std(ddof=0)).to_numpy() / np.sqrt(2))
    answers = [(mark.cluster, mark.title, mark.answer) for mark in found.landmarks]
    assert answers == [(0, "far", "below average"), (1, "far", "above average")]
    assert plot.map(model, table).axes[0].get_ylabel() == "Axis 2: differences within clusters"


@pytest.mark.parametrize(("values", "k"), [("ab", 2), ("abc", 1), ("a", 1)])
def test_a_table_with_too_few_dimensions_is_still_drawn(values, k):
    table = pd.DataFrame({"x": list(values) * 4})
    figure = plot.map(gpucat.KModes(k, init="cao").fit(table), table)
    places = np.concat([marks.get_offsets() for marks in figure.axes[0].collections])
    assert len(np.unique(places, axis=0)) == len(values)


def test_names_stay_text_and_no_label_hides_another_or_leaves_the_figure():
    table = questionnaire(4, n=300, n_questions=20)
    model, names = fit(table, 4), ("$5 to $10", r"_$\frac$", "Quiet", "Loud")
    figure = plot.map(model.rename(names), table)
    figure.savefig(io.BytesIO(), format="png")
    labels, [key] = figure.axes[0].texts, figure.legends
    assert {label.get_text() for label in labels} == {*names, *map(str, range(1, 17))}
    assert key.get_texts()[0].get_text().startswith(" $5 to $10 (")
    boxes = [item.get_window_extent() for item in (*labels, key)]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
