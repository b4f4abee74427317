import pickle

import numpy as np
import pandas as pd
import pytest

import gpucat
from gpucat.explain.breakdown import Breakdown, Categories, Numbers
from gpucat.explain.naming import suggested_descriptions
from gpucat.explain.wording import Wording
from tests.segments import fitted, survey

pytestmark = pytest.mark.filterwarnings("ignore::gpucat.PreparationWarning")
TABLE = survey(90)
NAMES = ["Tea set", "$1 to $5 \\x", "=Juice"]


@pytest.fixture
def model():
    return fitted(TABLE, "kmodes", describe="region")


def test_names_are_given_changed_and_removed(model):
    labels = model.labels_.copy()
    assert model.names_ == ["Cluster 0", "Cluster 1", "Cluster 2"]
    assert model.rename({1: " B "}) is model
    assert model.names_ == ["Cluster 0", "B", "Cluster 2"]
    assert model.rename(pd.Series({2: "C"})).names_ == ["Cluster 0", "B", "C"]
    assert model.rename(np.array(NAMES)).names_ == NAMES
    assert model.predict(TABLE).tolist() == labels.tolist()
    assert "cluster_name" not in model.rename(None).profile().to_frame()


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["a", "b"], "2 names for 3 clusters"),
        ("abc", "Give a list"),
        ({"a", "b", "c"}, "Give a list"),
        (["a", "b", "a"], "Clusters 0 and 2 are both called 'a'"),
        (["a", " ", "c"], "name of cluster 1"),
        (["a", "b", 3], "name of cluster 2"),
        (["a\x1b[2J", "b", "c"], "one line of text"),
        ({3: "d"}, "no cluster 3"),
    ],
)
def test_bad_names_change_nothing(model, names, cause):
    with pytest.raises(gpucat.InputError, match=cause):
        model.rename(NAMES).rename(names)
    assert model.names_ == NAMES


def test_names_last_until_the_next_fit(model, tmp_path):
    model.rename(NAMES).save(tmp_path / "m.gpucat")
    assert gpucat.load(tmp_path / "m.gpucat").names_ == NAMES
    assert pickle.loads(pickle.dumps(model)).names_ == NAMES
    assert model.shorten(TABLE, 2).names_ == NAMES
    assert model.partial_fit(TABLE).names_ == NAMES
    assert model.fit(TABLE[["q0", "q1"]]).names_[0] == "Cluster 0"


def test_a_cluster_that_a_later_batch_adds_is_called_by_its_number():
    model = gpucat.KModes(3, init="cao").partial_fit([["a"], ["b"]]).rename(["A", "B"])
    assert model.partial_fit([["c"]]).names_ == ["A", "B", "Cluster 2"]


def test_names_show_in_every_result(model):
    model.rename(NAMES)
    for result in (model.profile(), model.stability(TABLE, 1), model.describe(TABLE)):
        assert all(name in repr(result) for name in NAMES)
        frame = result.to_frame().reset_index()
        assert frame["cluster_name"].tolist() == [NAMES[label] for label in frame["cluster"]]
    assert [c["cluster_name"] for c in model.profile().to_dict()["clusters"]] == NAMES


@pytest.mark.parametrize("plot", ["profile", "item_probabilities", "weights"])
def test_names_show_in_plots_as_plain_text(plot):
    pytest.importorskip("matplotlib").use("agg")
    from matplotlib import pyplot

    axes = getattr(gpucat.plot, plot)(fitted(TABLE, "mwkm").rename(NAMES), top=1).axes[0]
    ticks = axes.get_yticklabels() if plot == "item_probabilities" else axes.get_xticklabels()
    pyplot.close("all")
    for tick, name in zip(ticks[:3], NAMES, strict=True):
        assert tick.get_text().startswith(name)
        assert not tick.get_parse_math()


def test_suggestions_are_the_strongest_traits_that_most_of_a_cluster_has():
    def column(name, values, first, second, wording=None, **more):
        values, counts = np.array(values, dtype=object), np.array([first, second], dtype=float)
        return Categories(name, values, counts, wording=wording or Wording(name), **more)

    def box(item, first, second):
        counts = [100 - first, first], [100 - second, second]
        return column(item, ["no", "yes"], *counts, Wording("Which pets?", item), is_tick_box=True)

    sizes = np.array([100.0, 100.0])
    columns = [
        column("plan", ["free", "pro", "trial"], [70, 0, 30], [10, 90, 0]),
        box("Cat", 70, 30),
        box("None", 0, 50),
        Numbers("age", np.array([30.0, 40.0]), sizes, 10.0, wording=Wording("age")),
    ]
    assert suggested_descriptions(Breakdown(columns, sizes)) == [
        "plan = free; low age; ticked Cat",
        "plan = pro; ticked None (Which pets?); high age",
    ]
    alike = Breakdown([column("plan", ["free", "pro"], [52, 48], [48, 52])], sizes)
    assert suggested_descriptions(alike) == ["Much like the whole table"] * 2
