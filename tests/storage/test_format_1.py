"""Files that gpucat 0.1.0 wrote. They and their expected results must never be written again."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpucat
from tests.storage.examples import VALUES, every_value, parameter_values, spelled_out

FOLDER = Path(__file__).parent / "format_1"
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
NEW_ROWS = pd.DataFrame(EXPECTED["rows"])


def load(name):
    return gpucat.load(FOLDER / f"{name}.gpucat")


@pytest.mark.parametrize("name", EXPECTED["models"])
def test_it_predicts_as_when_it_was_saved(name):
    model, expected = load(name), EXPECTED["models"][name]
    X = every_value() if name == "values" else NEW_ROWS
    assert type(model).__name__ == expected["estimator"]
    assert model.predict(X).tolist() == expected["predict"]
    np.testing.assert_allclose(model.transform(X), expected["transform"], atol=1e-6)
    np.testing.assert_allclose(model.predict_proba(X), expected["predict_proba"], atol=1e-6)
    assert "".join(map(str, model.labels_)) == expected["labels"]
    assert model.notes_ == expected["notes"]
    for attribute, value in expected["attributes"].items():
        np.testing.assert_allclose(getattr(model, attribute), value, atol=1e-6)

    n_rows = model.cluster_sizes_.sum()
    assert model.partial_fit(X).cluster_sizes_.sum() == n_rows + len(expected["predict"])


def test_every_kind_of_category():
    found = load("values").categories_[0]
    assert sorted(str(spelled_out(v)) for v in found) == sorted(
        str(spelled_out(v)) for v in [*VALUES, None]
    )


def test_every_kind_of_parameter():
    assert spelled_out(load("parameters").init) == spelled_out(parameter_values())
    model = load("KModes")
    assert (model.separation, model.feature_weight, model.prepare) == ([0.3, 0], {"plan": 2}, True)


def test_the_choice_of_k_and_the_prepared_columns():
    model = load("FrequencyKModes")
    assert (model.n_clusters, model.k_choice_.best) == (range(2, 5), model.n_clusters_)
    assert [score.k for score in model.k_choice_.scores] == [1, 2, 3, 4]
    assert model.columns_ == ["plan", "spend", "size", "rate", "late"]
    assert [str(values.dtype) for values in model.categories_[2:]] == ["int16", "float32", "bool"]
