import numpy as np
import pandas as pd
import pytest

import gpucat
from gpucat import DataWarning, InputError, PreparationWarning
from gpucat.readers.values import MISSING, as_amount

# The columns are independent, so a fit has nothing to follow but one of them.
pytestmark = pytest.mark.filterwarnings("ignore:The clusters mostly follow")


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
    assert model.notes_[:3] == [
        "Left out as an identifier: 'respondent', 'email'.",
        "Left out as free text: 'comment'.",
        "Cut into quantile bins: 'age', 'income'.",
    ]


@pytest.mark.filterwarnings("ignore:Most numbers in 'age' are unlike")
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


def test_words_among_many_numbers_keep_their_own_categories(export, tmp_path):
    answers = export["age"].astype(str)
    answers[::4], answers[1::40] = "Prefer not to say", "Not sure"
    frame = export.assign(age=answers)
    model = prepared(frame)
    assert model.categories_[0].tolist()[4:] == ["60 to 69", "Not sure", "Prefer not to say"]
    assert model._model.run.counts.marginals.counts[5:7].tolist() == [5, 50]
    model.save(tmp_path / "model")
    loaded = gpucat.load(tmp_path / "model")
    np.testing.assert_array_equal(loaded.predict(frame), model.labels_)
    assert loaded.partial_fit(frame).categories_[0].tolist() == model.categories_[0].tolist()


def test_numbers_among_many_words_are_codes(export):
    codes = [f"V{n % 12}" if n % 2 else str(n // 2 % 50) for n in range(200)]
    assert len(prepared(export.assign(age=codes)).categories_[0]) == 56


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("52,000", 52_000), ("-1,234,567.5", -1_234_567.5), ("$4.50", 4.5), ("-$3", -3),
        ("$-3", -3), ("£ 1,200", 1200), ("1.200 €", 1200), ("1.234,5€", 1234.5),
        ("1\xa0234,56 €", 1234.56), ("45%", 45), ("12,345 %", 12.345),
        ("1,2", None), ("0,123", None), ("1 200", None), ("$", None), ("$5 to $10", None),
        ("$0.125", None), ("<5%", None),
    ],
)  # fmt: skip
def test_what_an_amount_is_worth(text, number):
    assert as_amount(text) == number


def test_amounts_are_binned_as_their_numbers(export):
    frame = export.assign(age=export["age"] * 100)
    model, expected = prepared(frame.assign(age=frame["age"].map("${:,}".format))), prepared(frame)
    assert model.categories_[0].tolist() == expected.categories_[0].tolist()
    np.testing.assert_array_equal(model.labels_, expected.labels_)


@pytest.mark.parametrize(
    ("name", "n_categories"),
    [("zip", 50), ("Postal code", 50), ("storeId", 50), ("paid", 5), ("hours to decode", 5)],
)
def test_a_name_can_show_that_whole_numbers_are_codes(export, name, n_categories):
    assert len(prepared(export.rename(columns={"age": name})).categories_[0]) == n_categories


@pytest.mark.parametrize("form", [None, "%Y-%m-%dT%H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%Y"])
def test_times_are_left_out_as_such(export, form):
    times = pd.date_range("2024-01-01", periods=200, freq="7h")
    model = prepared(export.assign(sent=times.strftime(form) if form else times))
    assert "Left out as a date or time: 'sent'." in model.notes_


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


@pytest.mark.parametrize("spelling", sorted(MISSING))
def test_what_is_missing_among_numbers_in_a_file_is_so_in_a_frame(spelling, tmp_path):
    cells = [spelling if row % 10 == 0 else str(row * row) for row in range(100)]
    (tmp_path / "t.csv").write_text("size,kind\n" + "".join(f"{cell},a\n" for cell in cells))
    with pytest.warns(gpucat.PreparationWarning):
        models = [gpucat.fit(X, 2) for X in (tmp_path / "t.csv", {"size": cells})]
    from_file, from_frame = (model.categories_[0].tolist() for model in models)
    assert from_frame == from_file
    assert from_frame[5:] == [None]
