import io
import sys
from itertools import pairwise

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from sklearn.exceptions import NotFittedError

import gpucat
from gpucat import plot
from tests.surveys import questionnaire

matplotlib.use("agg")

ZOO = gpucat.datasets.load("zoo").data


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def row_labels(figure):
    return [label.get_text() for label in figure.axes[0].get_yticklabels()]


def test_the_profile_shows_shares_and_means():
    table = {"text": list("aaabbb"), "number": [1, 2, 3, 10, 11, 12]}
    figure = plot.profile(gpucat.KPrototypes(2, init=[["a", 1], ["b", 12]]).fit(table))
    assert row_labels(figure) == ["text = a", "number (mean)"]
    cells = [text.get_text() for text in figure.axes[0].texts]
    assert cells == ["100%", "0%", "50%", "2.00", "11.00", "6.50"]
    (red, _, blue), (other_red, _, other_blue), _ = figure.axes[0].images[0].get_array()[0]
    assert blue > red
    assert other_red > other_blue


@pytest.mark.parametrize("draw", [plot.profile, plot.weights])
def test_dollars_and_markup_stay_text(draw):
    name = r"$\nosuchsymbol$ <b>"
    model = gpucat.KModes(2).fit({name: ["$1 to $2", "$1 to $2", "$^^$", "$^^$"]})
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        draw(model).savefig(svg := io.StringIO(), format="svg")
    assert r">$\nosuchsymbol$ &lt;b&gt;" in svg.getvalue()


@pytest.mark.parametrize("draw", [plot.profile, plot.weights])
def test_long_names_stay_apart_and_inside_the_figure(draw):
    figure = draw(gpucat.fit(questionnaire(2, 200), 2, n_init=1))
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_yticklabels()]
    assert len(set(row_labels(figure))) == len(boxes) == (65 if draw is plot.weights else 36)
    assert all(upper.y0 >= lower.y1 for upper, lower in pairwise(boxes))
    assert min(box.x0 for box in boxes) >= 0
    assert figure.axes[0].get_window_extent().width > 3 * figure.dpi


def test_the_profile_has_a_column_for_every_cluster():
    model = gpucat.fit(gpucat.datasets.load("dermatology").data, 5, n_init=1)
    shown = {label.split(" = ")[0] for label in row_labels(plot.profile(model, top=5))}
    assert shown >= {cluster.traits[0].column for cluster in model.profile().clusters}
    assert shown != set(list(model.importance())[:5])


def test_weights_are_the_learnt_ones():
    model = gpucat.WeightedKModes(3, n_init=1, random_state=0).fit(ZOO)
    figure = plot.weights(model, top=1)
    column = model.feature_weights_.max(axis=0).argmax()
    assert row_labels(figure) == [model.columns_[column]]
    shown = [float(text.get_text()) for text in figure.axes[0].texts]
    assert shown == pytest.approx(model.feature_weights_[:, column], abs=5e-4)


def test_curves_hold_the_fit_s_own_figures():
    choice = gpucat.choose_k(ZOO, range(2, 5), n_init=1)
    for given in (choice, choice.model):
        bic, _, chosen = plot.k_curve(given).axes[0].lines
        assert list(bic.get_ydata()) == [score.bic for score in choice.scores]
        assert chosen.get_xdata()[0] == choice.best
    model = gpucat.KModes(3, init="cao", separation="anneal").fit(ZOO)
    [line] = plot.convergence(model).axes[0].lines
    np.testing.assert_array_equal(line.get_ydata(), model.cost_history_)


def test_mistakes_are_named(monkeypatch):
    model = gpucat.KModes(2, init="cao").fit(ZOO)
    with pytest.raises(gpucat.InputError, match="n_clusters='auto'"):
        plot.k_curve(model)
    with pytest.raises(gpucat.InputError, match="Pass a fitted"):
        plot.profile(model.profile())
    with pytest.raises(NotFittedError):
        plot.weights(gpucat.KModes())
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"extra \[plot\]"):
        plot.convergence(model)


def test_item_probabilities_are_the_frequencies_with_a_scale_in_order():
    table = {"view": ["Agree"] * 3 + ["Neutral"] + ["Disagree"] * 2, "$5 or $6": list("aaaabb")}
    model = gpucat.fit(table, 2, method="kmodes", init=[["Agree", "a"], ["Disagree", "b"]])
    figure = plot.item_probabilities(model)
    figure.savefig(io.BytesIO())
    axes = figure.axes[0]
    legend = [text.get_text().strip() for text in axes.get_legend().get_texts()]
    assert legend == ["Disagree", "Neutral", "Agree"]
    assert [bar.get_width() for bar in axes.patches] == [0, 1, 0.25, 0, 0.75, 0]
    assert row_labels(figure) == ["0 (67%)", "1 (33%)"]
