"""A model fitted on any form of a table reads every other form alike, or says that it cannot."""

import datetime as dt
import unicodedata

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest

import gpucat
from tests.people import every_role, fit

PLANS = ["basic", "plus", "pro"] * 60


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def forms():
    rng = np.random.default_rng(0)
    choices = {
        "member": [True, False],
        "rooms": [1, 2, 3],
        "town": ["Ash ", "Élan", "Oak", None],
        "dose": [0.1, 0.3, 0.7],
        "mass": [round(0.1 + 0.3 * step, 1) for step in range(60)] + [0.7] * 30,
        "joined": [dt.date(2024, month, 5) for month in (1, 2, 3)],
    }
    table = {name: [c[i] for i in rng.integers(len(c), size=150)] for name, c in choices.items()}
    frame = pd.DataFrame(table)
    narrow = frame.astype({"rooms": float, "dose": "f4", "mass": "f4", "joined": "datetime64[ns]"})
    narrow.to_csv("pandas.csv", index=False, date_format="%Y-%m-%d %H:%M:%S")
    frame.to_csv("german.csv", index=False, sep=";", decimal=",", encoding="cp1252")
    narrow.to_parquet("narrow.parquet")
    frame.to_excel("table.xlsx", index=False)
    pl.DataFrame(table).write_csv("polars.csv")
    as_text = pd.read_csv("polars.csv", dtype=str, keep_default_na=False)
    apart = frame.assign(town=[t and unicodedata.normalize("NFD", t) for t in table["town"]])
    files = ["pandas.csv", "german.csv", "polars.csv", "narrow.parquet", "table.xlsx"]
    rows = frame.astype(object).to_numpy().tolist()
    return [
        *files,
        table,
        frame,
        pl.DataFrame(table),
        narrow.to_records(index=False),
        as_text,
        apart,
        rows,
    ]


@pytest.mark.filterwarnings("ignore:The clusters mostly follow")
def test_every_pair_of_forms():
    every = forms()
    for fitted, form in enumerate(every):
        fit(form).save("m.gpucat")
        model = gpucat.load("m.gpucat")
        expected = model.transform(form)
        for given, other in enumerate(every):
            np.testing.assert_allclose(model.transform(other), expected, err_msg=f"{fitted, given}")


def test_a_code_that_lost_its_zero_is_matched_unless_both_are_categories():
    model = fit({"branch": [1, 2, 3] * 60, "plan": PLANS})
    assert (
        model.predict({"branch": ["01", "02", "03"], "plan": PLANS[:3]}).tolist()
        == model.labels_[:3].tolist()
    )
    both = fit({"branch": ["01", "1", "2"] * 60})
    assert len(set(both.labels_)) == 3
    assert both.predict({"branch": [1.0, " 01"]}).tolist() == both.labels_[[1, 0]].tolist()


@pytest.mark.parametrize(
    ("items", "count"),
    [(["café", "cafe\u0301"], 1), (["A1", "\uff21\uff11"], 1), (["10²", "102"], 2)],
)
def test_spellings_of_one_letter_are_joined(items, count):
    assert len(fit({"item": items * 5}, 1).categories_[0]) == count


def test_missing_spellings_are_remembered_for_files_and_frames():
    frame = pd.DataFrame({"income": [*range(20_000, 32_000, 100), *[999_999] * 60], "plan": PLANS})
    frame.to_csv("t.csv", index=False)
    for fitted in ("t.csv", frame):
        fit(fitted, na="999999").save("m.gpucat")
        model = gpucat.load("m.gpucat")
        assert model.categories_[0][-1] is None
        for given in ("t.csv", frame, frame.astype({"income": float})):
            assert model.score(given) == pytest.approx(-model.cost_)


def test_the_fits_decimal_mark_settles_a_small_file(save):
    rows = [f"{1 + i / 40:g};{plan}\n".replace(".", ",") for i, plan in enumerate(sorted(PLANS))]
    model = fit(save("load;plan\n" + "".join(rows)))
    new = save("load;plan\n1,234;basic\n2,875;plus\n", "new.csv")
    meant = {"load": [1.234, 2.875], "plan": ["basic", "plus"]}
    np.testing.assert_array_equal(model.transform(new), model.transform(meant))


@pytest.mark.parametrize("make", [fit, lambda X: gpucat.KModes(3).fit(X)])
def test_categories_that_do_not_match_are_reported(make):
    table = {"plan": PLANS, "device": ["phone", "tablet"] * 90}
    model = make(table)
    model.predict(table)
    with pytest.warns(gpucat.DataWarning, match=r"in 'plan' \(33% of cells: 'gold'\)"):
        model.predict(table | {"plan": ["basic", "plus", "gold"] * 60})


def test_a_column_of_rare_values_may_bring_new_ones():
    model = fit(
        {"town": [f"t{i // 3 if i % 2 else i}" for i in range(180)], "plan": PLANS}, prepare=False
    )
    assert len(model.predict({"town": ["t0", "new"] * 90, "plan": PLANS})) == 180


@pytest.mark.parametrize(("fitted", "given"), [("{}%", 0.01), ("{}", 1000)])
def test_numbers_on_another_scale_are_reported(fitted, given):
    model = fit({"share": [fitted.format(i // 2) for i in range(180)], "plan": PLANS})
    with pytest.warns(gpucat.DataWarning, match="'share' are unlike those of the fit.*percent"):
        model.predict({"share": [given * (i // 2) for i in range(180)], "plan": PLANS})


@pytest.mark.parametrize("method", ["auto", "latent_class", "kprototypes"])
def test_every_role_is_saved_and_goes_on_in_later_batches(method):
    table, people = every_role()
    model = fit(table, method=method, weight="final weight")
    model.save("m.gpucat")
    loaded = gpucat.load("m.gpucat")
    assert loaded.codebook_ == model.codebook_
    assert people.agreement(loaded) > 0.85
    np.testing.assert_array_equal(loaded.transform(table), model.transform(table))
    before = loaded._model.run.counts.marginals.counts
    loaded.partial_fit(table)
    np.testing.assert_allclose(loaded._model.run.counts.marginals.counts, 2 * before)


def test_an_encoding_that_shows_only_late_is_remembered(save, monkeypatch):
    words = ["黄色", "赤", "水色", "ピンク", "茶色", "オレンジ"]
    text = "colour,plan\n" + "plain,pro\n" * 60_000 + "".join(f"{w},plus\n" for w in words) * 20
    monkeypatch.setattr("gpucat.readers.files.unpack.CHUNK_BYTES", 2**14)
    model = fit(save(text.encode("shift_jis")), 2)
    new = save("colour,plan\n赤,plus\n".encode("shift_jis"), "new.csv")
    meant = {"colour": ["赤"], "plan": ["plus"]}
    np.testing.assert_array_equal(model.transform(new), model.transform(meant))


def test_a_model_of_a_labelled_file_reads_its_codes():
    codes = pd.DataFrame({"v1": [1, 2, 3, 9] * 30, "v2": [1, 2] * 60})
    labels = {"v1": {1: "bus", 2: "car", 3: "foot", 9: "Refused"}}
    pyreadstat.write_sav(
        codes,
        "t.sav",
        column_labels=["Travel", None],
        variable_value_labels=labels,
        missing_ranges={"v1": [9]},
    )
    model = fit("t.sav")
    assert (model.codebook_["v1"].label, model.codebook_["v1"].levels) == (
        "Travel",
        ["bus", "car", "foot"],
    )
    np.testing.assert_array_equal(model.transform(codes), model.transform("t.sav"))
