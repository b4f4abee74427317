import numpy as np
import pandas as pd
import pytest

import gpucat
from gpucat import DataWarning, InputError, PreparationWarning


@pytest.fixture(scope="module")
def export():
    rng = np.random.default_rng(0)
    words = np.array(["slow", "kind", "staff", "price", "late", "good", "never", "again"])
    return pd.DataFrame(
        {
            "respondent": np.arange(1000, 1200),
            "email": [f"person{n}@example.org" for n in range(200)],
            "comment": [" ".join(rng.choice(words, 6)) for _ in range(200)],
            "age": np.repeat(np.arange(20, 70), 4),
            "income": np.where(rng.random(200) < 0.1, np.nan, rng.lognormal(10, 1, 200)),
            "rating": rng.integers(1, 6, 200),
            "postcode": [f"0{100 + n % 40}" for n in range(200)],
        }
    )


def prepared(X, **params):
    with pytest.warns(PreparationWarning):
        return gpucat.fit(X, 3, n_init=1, **params)


def test_identifiers_and_prose_go_and_numbers_are_binned(export):
    model = prepared(export)
    assert model.columns_ == ["age", "income", "rating", "postcode"]
    assert model.modes_.shape == (3, 4)
    ages = ["20 to 29", "30 to 39", "40 to 49", "50 to 59", "60 to 69"]
    assert model.categories_[0].tolist() == ages
    assert [len(categories) for categories in model.categories_[1:]] == [6, 5, 40]
    assert model.notes_ == [
        "Left out as an identifier: 'respondent', 'email'.",
        "Left out as free text: 'comment'.",
        "Cut into quantile bins: 'age', 'income'.",
    ]


def test_predict_repeats_the_steps(export):
    model = prepared(export)
    np.testing.assert_array_equal(model.predict(export), model.labels_)
    youngest = model.transform(export.assign(age=20))
    np.testing.assert_array_equal(model.transform(export.assign(age=-3.5)), youngest)


def test_the_steps_do_not_depend_on_storage_or_chunks(export, tmp_path):
    export.to_csv(tmp_path / "export.csv", index=False)
    expected, model = prepared(export), prepared(tmp_path / "export.csv", chunk_rows=7)
    np.testing.assert_array_equal(model.labels_, expected.labels_)
    assert model.modes_.tolist() == expected.modes_.tolist()


def test_a_table_of_identifiers_alone_is_refused(export):
    with pytest.raises(InputError, match="No column is left.*prepare=False"):
        gpucat.fit(export[["email"]], 2)


def test_spellings_that_differ_by_case():
    X = [["Yes"], ["yes"], ["yes"], ["no"]]
    with pytest.warns(DataWarning, match="differ only by case.*'Yes', 'yes'"):
        gpucat.fit(X, 2)
    model = gpucat.fit(X, 2, merge_case=True)
    assert model.categories_[0].tolist() == ["no", "yes"]
    assert model.predict([["YES"]]) == model.labels_[0]
