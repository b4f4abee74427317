"""What is saved comes back whole."""

import datetime as dt
import enum
import os
import subprocess
import sys
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import gpucat
from gpucat import InputError, KModes
from tests.storage.examples import (
    PARIS,
    VALUES,
    customers,
    every_value,
    parameter_values,
    spelled_out,
)
from tests.support import EVERY_RULE, T, make, rows, tolerating_lost_clusters

pytestmark = pytest.mark.filterwarnings("ignore::gpucat.PreparationWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.gpucat"


@pytest.fixture
def reloaded(path):
    def through_a_file(model):
        model.save(path)
        return gpucat.load(path)

    return through_a_file


@pytest.mark.parametrize("missing", ["category", "ignore"])
@pytest.mark.parametrize("rule", EVERY_RULE)
@pytest.mark.filterwarnings("ignore:The clusters mostly follow")
def test_every_field_is_kept_and_the_fit_goes_on_alike(rule, missing, reloaded):
    with tolerating_lost_clusters():
        model = make(rule, 3, n_init=1, prepare=True, missing=missing).fit(customers())
    loaded = reloaded(model)
    assert spelled_out(loaded) == spelled_out(model)
    batch = customers(30, seed=1).replace("pro", "new")
    np.testing.assert_array_equal(loaded.predict_proba(batch), model.predict_proba(batch))
    model.partial_fit(batch)
    assert spelled_out(reloaded(loaded.partial_fit(batch))) == spelled_out(model)


def test_every_exported_estimator_can_be_saved(reloaded):
    kinds = [getattr(gpucat, name) for name in gpucat.__all__]
    for kind in [kind for kind in kinds if hasattr(kind, "fit_predict")]:
        assert type(reloaded(kind(2, init="cao").fit(T))) is kind


def test_the_choice_of_k_is_kept(reloaded):
    model = gpucat.fit(customers())
    assert spelled_out(reloaded(model).k_choice_) == spelled_out(model.k_choice_)
    assert model.k_choice_.best == model.n_clusters_


def test_categories_keep_their_own_types(reloaded):
    model = KModes(3, init="cao").fit(every_value())
    loaded = reloaded(model)
    found = sorted(map(str, map(spelled_out, loaded.categories_[0])))
    assert found == sorted(map(str, map(spelled_out, [*VALUES, None])))
    assert spelled_out(loaded) == spelled_out(model)
    np.testing.assert_array_equal(loaded.transform(every_value()), model.transform(every_value()))


@pytest.mark.parametrize("value", parameter_values(), ids=lambda value: type(value).__name__)
def test_parameters_keep_their_own_types(value, reloaded):
    model = KModes(2, init="cao").fit(T).set_params(init=value)
    assert spelled_out(reloaded(model).init) == spelled_out(value)


@pytest.mark.parametrize("make_state", [np.random.RandomState, np.random.default_rng])
def test_a_refit_draws_the_same_numbers(make_state, reloaded):
    X = np.random.default_rng(0).integers(0, 4, (60, 6))
    model = KModes(5, init="random", n_init=1, random_state=make_state(3)).fit(X)
    np.testing.assert_array_equal(reloaded(model).fit(X).labels_, model.fit(X).labels_)


def test_starting_rows_still_start_a_fit(reloaded):
    X = pd.DataFrame(T, columns=list("uvw"))
    loaded = reloaded(KModes(2, init=X.iloc[[4, 0], ::-1]).fit(X))
    assert clone(loaded).fit(X).labels_.tolist() == [1, 1, 1, 0, 0, 0]


@pytest.mark.parametrize("library", ["torch", "array_api_strict"])
def test_arrays_of_other_libraries_come_back_as_numpy(library, reloaded):
    X = pytest.importorskip(library).asarray([[0, 0], [0, 0], [1, 1], [1, 2]])
    loaded = reloaded(KModes(2, init=[[0, 0], [1, 1]]).fit(X).set_params(init=X[1:3, :]))
    assert (type(loaded.labels_), loaded.labels_.tolist()) == (np.ndarray, [0, 0, 1, 1])
    assert loaded.init.tolist() == [[0, 0], [1, 1]]


def test_labels_do_not_wrap(reloaded):
    X = np.arange(300)[:, None]
    assert reloaded(KModes(300, init=X).fit(X)).labels_.tolist() == list(range(300))


@pytest.mark.parametrize("X", [[[None], [None]], [[1.5, 2], [3, 4]], [["a"]]], ids=str)
@pytest.mark.parametrize("missing", ["category", "ignore"])
def test_tables_of_odd_shapes(X, missing, reloaded):
    model = gpucat.KPrototypes(1, missing=missing).fit(X)
    assert spelled_out(reloaded(model)) == spelled_out(model)


def test_set_output_and_pipelines(reloaded):
    loaded = reloaded(KModes(2, init="cao").set_output(transform="pandas").fit(T))
    assert loaded.transform(T).columns.tolist() == ["kmodes0", "kmodes1"]
    pipeline = make_pipeline(FunctionTransformer(), loaded)
    assert pipeline.predict(rows("aap ccr")).tolist() == loaded.labels_[[0, 5]].tolist()


def test_a_model_for_a_gpu_predicts_without_one(reloaded, monkeypatch):
    model = KModes(2, init="cao").fit(T).set_params(device="cuda:99")
    loaded = reloaded(model)
    monkeypatch.delenv("GPUCAT_REQUIRE_GPU", raising=False)
    with pytest.warns(gpucat.DeviceFallbackWarning):
        np.testing.assert_array_equal(loaded.predict(T), model.labels_)
    np.testing.assert_array_equal(loaded.set_params(device="auto").predict(T), model.labels_)


def test_another_process_without_pandas_gives_the_same_predictions(path):
    days = [pd.Timestamp(2020, 1, day, tz=PARIS) for day in (1, 1, 2, 2)]
    X = pd.DataFrame({"day": days, "kind": list("aabb")})
    KModes(2, init=X.iloc[[2, 0]], feature_weight=pd.Series({"day": 3})).fit(X).save(path)
    code = (
        "import sys; sys.modules['pandas'] = None; import gpucat; m = gpucat.load(sys.argv[1]); "
        "X = {'day': ['2020-01-01T00:00+01:00', '2020-01-02T00:00+01:00'], 'kind': ['b', 'a']}; "
        "print(m.predict(X), m.feature_weight['day'], list(m.init))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, path], text=True)
    assert printed == "[1 0] 3 ['day', 'kind']\n"


def test_an_unknown_time_zone_keeps_the_instant(reloaded):
    class Elsewhere(dt.tzinfo):
        key = "Nowhere/Town"

        def utcoffset(self, moment):
            return dt.timedelta(hours=2)

    moment = dt.datetime(2020, 1, 1, tzinfo=Elsewhere())
    [[kept]] = reloaded(KModes(1).fit([[moment]])).categories_
    assert kept.isoformat() == "2020-01-01T00:00:00+02:00"


Colour = enum.StrEnum("Colour", "red")


@pytest.mark.parametrize(
    ("value", "name"),
    [(Colour.red, "Colour"), (namedtuple("Pair", "a b")(1, 2), "Pair"), ((1, object()), "object")],
)
def test_a_category_that_cannot_be_kept_is_refused_and_the_old_file_stays(value, name, path):
    path.write_text("earlier")
    with pytest.raises(InputError, match=f"column 'c' has a category of type .*{name}, which"):
        KModes(1).fit({"c": [value]}).save(path)
    assert (os.listdir(path.parent), path.read_text()) == ([path.name], "earlier")


def test_other_things_that_cannot_be_saved(path):
    class Mine(KModes):
        pass

    with pytest.raises(NotFittedError):
        KModes().save(path)
    with pytest.raises(InputError, match="Use pickle for a subclass"):
        Mine(2).fit(T).save(path)
    with pytest.raises(InputError, match="init holds a value of type function"):
        KModes(2).fit(T).set_params(init=lambda: 0).save(path)
    model = KModes(2).fit(T)
    with pytest.raises(InputError, match="its folder does not exist"):
        model.save(path / "deeper")
    model.labels_ += 1
    with pytest.raises(InputError, match="labels_ was changed"):
        model.save(path)


def test_an_interrupted_save_leaves_the_old_file(path, monkeypatch):
    model = KModes(2, init="cao").fit(T)
    model.save(path)
    before = path.read_bytes()
    model.save(path)
    assert path.read_bytes() == before

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(np.lib.format, "write_array", interrupt)
    with pytest.raises(KeyboardInterrupt):
        model.partial_fit(T).save(path)
    assert (os.listdir(path.parent), path.read_bytes()) == ([path.name], before)
