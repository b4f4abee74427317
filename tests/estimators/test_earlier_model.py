import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import gpucat
from gpucat import InputError, KModes, KPrototypes
from gpucat.model.methods import METHODS
from tests.people import People, every_role, fit


def numbered_as(model, table, labels):
    return (model.predict(table) == labels).mean()


@pytest.fixture(scope="module")
def waves():
    """An early wave, and a later one whose smallest segment has become the largest."""
    people = People(1500)
    table = people.ask(8, loyalty=0.7).assign(spent=people.amounts(20).round(2))
    keeps = np.array([[1, 0.7, 0.4], [0.3, 0.6, 1]])[:, people.segment] > people.rng.random(1500)
    early, late = table[:750][keeps[0, :750]], table[750:][keeps[1, 750:]]
    return fit(early), late


@pytest.mark.parametrize("method", METHODS)
def test_every_method_goes_on_with_the_same_numbers(waves, method):
    model, late = waves
    assert numbered_as(model, late, fit(late, "auto", method=method, init=model).labels_) > 0.8


def test_columns_and_categories_are_matched_by_name_and_value(waves):
    model, late = waves
    changed = late.iloc[:, :0:-1].assign(new=np.resize(["a", "b"], len(late)))
    changed.iloc[::9, 3] = "abroad"  # it sorts first, so every code moves
    went_on = fit(changed, init=model)
    assert numbered_as(model, late, went_on.labels_) > 0.95
    assert went_on.cluster_sizes_.argmax() == 2


@pytest.mark.filterwarnings("ignore::gpucat.DataWarning")
def test_the_first_sweep_is_the_old_models_prediction_for_every_role():
    table, _ = every_role()
    model = fit(table, method="mkm_ndm", tol=0)
    again = fit(table, method="mkm_ndm", init=model, max_iter=2)
    np.testing.assert_array_equal(again.labels_, model.labels_)
    assert again.cost_history_[0] == pytest.approx(model.cost_)


def test_bins_and_numbers_are_matched_by_amount():
    rng = np.random.default_rng(0)
    early, late = (
        pd.DataFrame({"a": rng.normal(mix), "b": rng.normal(mix), "c": "same"})
        for mix in (np.repeat([50.0, 10], [120, 80]), np.repeat([50.0, 10], [40, 160]))
    )
    for method in ("auto", "kprototypes"):
        model = fit(early, 2, method=method)
        assert numbered_as(model, late, fit(late, 2, method=method, init=model).labels_) > 0.7
    assert isinstance(model, KPrototypes)


def test_a_cluster_with_no_row_keeps_its_number():
    model = KModes(3, init=[["a", "a"], ["b", "b"], ["c", "c"]]).fit([[x, x] for x in "abc"])
    went_on = KModes(3, init=model).fit([[x, x] for x in "ccbbz"])
    assert went_on.labels_.tolist() == [2, 2, 1, 1, 0]


def test_the_start_survives_a_clone_a_pickle_and_a_file(waves, tmp_path):
    model, late = waves
    went_on = fit(late, init=model)
    went_on.save(tmp_path / "m")
    for copy in (clone(went_on), pickle.loads(pickle.dumps(went_on)), gpucat.load(tmp_path / "m")):
        with pytest.warns(gpucat.PreparationWarning):
            np.testing.assert_array_equal(copy.fit(late).labels_, went_on.labels_)


def test_a_model_can_go_on_from_itself(waves):
    words = waves[1].drop(columns="spent")
    model = KModes(3, random_state=0).fit(words)
    before = model.labels_
    np.testing.assert_array_equal(model.set_params(init=model).fit(words).labels_, before)
    assert clone(model).get_params()["n_clusters"] == 3


def test_what_cannot_be_gone_on_from(waves):
    model, late = waves
    with pytest.raises(InputError, match="init has 3 clusters, but n_clusters=4"):
        fit(late, 4, init=model)
    with pytest.raises(InputError, match="shares no column"):
        fit(late.add_prefix("new "), init=model)
    with pytest.raises(InputError, match="not fitted"):
        fit(late, init=KModes(3))


@pytest.mark.parametrize("decimals", [-1, 3], ids=["few values", "bins"])
@pytest.mark.parametrize("noise", [{}, {"c": np.resize(["x", "y"], 300)}], ids=["alone", "noise"])
@pytest.mark.parametrize(
    ("first", "then"), [("kprototypes", "mkm_ndm"), ("mkm_ndm", "kprototypes")]
)
def test_a_column_may_be_numbers_to_one_model_and_categories_to_the_other(
    first, then, noise, decimals
):
    rng, group = np.random.default_rng(0), np.repeat([2, 0, 1], [120, 60, 120])
    amounts = rng.normal(np.array([500.0, 100, 300])[group], 4, size=(4, 300)).round(decimals)
    table = pd.DataFrame(dict(zip("abde", amounts, strict=True)) | noise)
    model = fit(table, 3, method=first)
    assert len(set(zip(group, model.labels_, strict=True))) == 3
    np.testing.assert_array_equal(fit(table, method=then, init=model).labels_, model.labels_)
