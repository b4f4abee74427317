"""The codebook that users see, its TOML file, and what they can say instead of it."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import gpucat
from gpucat import InputError
from tests.people import every_role, fit

TABLE, PEOPLE = every_role()


@pytest.fixture
def edited(tmp_path):
    def edit(old="", new=""):
        path = tmp_path / "book.toml"
        gpucat.inspect(TABLE).save(path)
        assert old in path.read_text(encoding="utf-8")
        path.write_text(path.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")
        return path

    return edit


def test_it_is_a_mapping_in_the_tables_order():
    book = gpucat.inspect(TABLE)
    assert list(book) == list(TABLE)
    assert [book[name].role for name in list(TABLE)[-7:]] == [
        "tick_box", "multi_select", "ordinal", "number", "number", "unused", "unused",
    ]  # fmt: skip
    assert (book["drinks_1"].label, book["trip"].label) == ("tea", None)
    assert "Very bad < Bad < Good < Very good" in str(book)
    record = json.loads(json.dumps(book.to_dict()))
    assert record["rows"] == 600
    assert list(record["columns"][0]) == ["name", "label", "role", "reason", "levels"]
    assert book.to_frame().to_dict("records") == record["columns"]
    assert book == fit(TABLE).codebook_ == pickle.loads(pickle.dumps(book))


@pytest.mark.parametrize("as_file", [True, False])
def test_a_fit_with_the_inferred_codebook_is_the_plain_fit(edited, as_file):
    given, plain = fit(TABLE, codebook=edited() if as_file else gpucat.inspect(TABLE)), fit(TABLE)
    np.testing.assert_array_equal(given.transform(TABLE), plain.transform(TABLE))
    assert given.codebook_ == plain.codebook_


def test_a_codebook_is_applied_unchanged_to_another_wave():
    book, wave = gpucat.inspect(TABLE), every_role(60, seed=1)[0]
    model = fit(wave, codebook=book)
    assert [c.role for c in model.codebook_.values()] == [c.role for c in book.values()]
    assert "No car at home" not in model.codebook_["car item 7x"].levels
    edges = [m._model.codebook.entries[-4].edges for m in (model, fit(TABLE))]
    assert edges[0] == edges[1]


def test_the_file_of_format_1_still_gives_its_roles():
    book = gpucat.inspect(TABLE, codebook=Path(__file__).with_name("format_1.toml"))
    assert book["mood"].levels == ["Very good", "Good", "Bad", "Very bad"]
    assert len(book["trip"].levels) == 3
    assert [book[name].role for name in ("final weight", "item 1x")] == ["weight", "describe"]


def test_edits_take_effect(edited):
    def column(name, old, new):
        return fit(TABLE, codebook=edited(old, new)).codebook_[name]

    ordered = column("item 1x", 'role = "nominal"', 'role = "ordinal"')
    assert (ordered.role, ordered.reason) == ("ordinal", "as the codebook says")
    assert column("mood", '"Very bad", "Bad"', '"Bad", "Very bad"').levels[0] == "Bad"
    assert column(
        "member", '[columns.member]\nrole = "unused"', '[columns.member]\nrole = "number"'
    ).levels
    assert "No car at home" in column("car item 7x", 'missing = ["No car at home"]', "").levels


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('role = "ordinal"', 'role = "ordinl"', "entry 'mood': role is 'ordinl'.*mean 'ordinal'"),
        ('role = "ordinal"', "role = ordinal", "entry mood, is not valid TOML.*line"),
        ('role = "ordinal"', 'rol = "ordinal"', "entry 'mood': the key 'rol'.*mean 'role'"),
        ('"Very bad", "Bad"', '"Very bda", "Bad"', "entry 'mood'.*'Very bda'.*mean 'Very bad'"),
        ('"Very bad", "Bad"', '"Bad", "Bad"', "entry 'mood': levels.*each given once"),
        ("edges = [", "edges = [1e9, ", "entry 'trip': edges.*each above the last"),
        ("[columns.mood]", "[columns.mod]", "entry 'mod': the table has no such.*mean 'mood'"),
        ('role = "ordinal"', 'role = "number"', "'mood' has the role 'number', but holds"),
        ('role = "ordinal"', 'role = "tick_box"', "'mood' has the role 'tick_box'"),
        ('blank = "ignore"', 'blank = "drop"', "entry 'item 1x': blank is 'drop'"),
        ("format = 1", "format = 2", "format 2. Upgrade"),
    ],
)
def test_a_mistake_names_its_entry(edited, old, new, message):
    with pytest.raises(InputError, match=message):
        fit(TABLE, codebook=edited(old, new))


def test_awkward_names_and_values_survive_the_file(tmp_path):
    values = ['say "hi"', "back\\e", "\x1b[0m", "two\nlines", "é", 1.5, True]
    table = {
        "a.b": values * 3,
        'q "1" [x]': values[::-1] * 3,
        "": list("abc") * 7,
        "\x1b": [1] * 21,
    }
    with pytest.warns(gpucat.DataWarning, match="order of the answers in 'a.b'"):
        book = gpucat.inspect(table, roles={"a.b": "ordinal"})
    book.save(tmp_path / "b.toml")
    assert gpucat.inspect(table, codebook=tmp_path / "b.toml") == book
    assert "\x1b" not in str(book)


def test_what_the_user_says_beats_the_inference_and_the_codebook():
    model = fit(
        TABLE, codebook=gpucat.inspect(TABLE), describe=["trip", "drinks_?"], exclude="car *",
        roles={"item 2x": "nominal", "item*": "unused", "member": "number"},
    )  # fmt: skip
    assert [name.partition(":")[0] for name in model.columns_] == [
        "item 2x", "has car", *["pets"] * 5, "mood", "spent", "member",
    ]  # fmt: skip
    assert model.codebook_["drinks_2"].role == "describe"
    np.testing.assert_array_equal(model.predict(TABLE.drop(columns="trip")), model.labels_)


def test_a_column_that_is_named_in_full_is_used():
    assert fit(TABLE, columns=["item*", "final weight"]).columns_[-1] == "final weight"
    assert fit(TABLE, columns=["item*", "final*"]).columns_[-1] == "item 6x"


def test_a_columns_own_name_is_no_pattern():
    table = {"why?": list("aabb"), "whys": list("abab"), "z": list("xxyy")}
    assert fit(table, 2, exclude="why?").columns_ == ["whys", "z"]


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"roles": {"mood": "scale"}}, r"roles\['mood'\]='scale' is not known"),
        ({"roles": {"q*": "ordinal"}}, r"roles: there is no column 'q\*'"),
        ({"roles": ["mood"]}, "roles=.*a mapping"),
        ({"roles": {"*": "unused"}}, "No column is left"),
        ({"weight": np.ones(600)}, "use sample_weight"),
        ({"weight": "spent", "roles": {"trip": "weight"}}, "all have the role 'weight'"),
        ({"codebook": {"mood": "ordinal"}}, "what gpucat.inspect gave"),
        ({"sep": ";"}, "sep is for files"),
    ],
)
def test_mistakes_in_the_arguments(params, message):
    with pytest.raises(InputError, match=message):
        fit(TABLE, **params)


def test_starting_rows_by_position_fit_the_columns_that_they_always_did():
    table = TABLE.iloc[:, :10].assign(copy=TABLE["item 1x"], member=TABLE["member"])
    rows = table.drop(columns="member").iloc[:3].to_numpy()
    assert fit(table, init=rows).columns_ == list(table)[:-1]
    assert fit(table, init=fit(table).modes_).columns_ == list(table)[:-2]
