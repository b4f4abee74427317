"""Each fault of an export, under several names and layouts, and the look-alikes that are none."""

import numpy as np
import pandas as pd
import pytest

import gpucat
from tests.people import People, fit, roles


@pytest.fixture
def people():
    return People()


def entry_of(people, name, values):
    return gpucat.inspect(people.ask(4).assign(**{name: values}))[name]


@pytest.mark.parametrize("name", ["Q{q}_{i}", "Q{q}r{i}", "Q{q}[SQ00{i}]", "Set {q}? - thing {i}"])
@pytest.mark.parametrize(
    ("yes", "no"), [("thing {i}", None), (1, None), ("X", ""), ("Checked", "Unchecked"), (1, -1)]
)
def test_tick_boxes_are_yes_or_no_and_missing_where_a_question_was_skipped(people, name, yes, no):
    table, skipped, expected = people.ask(2, 0.3), people.any_of([0, 0, 1, 2]), []
    for q in (1, 2):
        ticks = people.tick(9) & (skipped != q)[:, None]
        expected.append(ticks[ticks.any(axis=1)].mean(axis=0))
        for i, column in enumerate(ticks.T):
            tick = yes.format(i=i) if isinstance(yes, str) else yes
            table[name.format(q=q, i=i)] = [tick if ticked else no for ticked in column]
    assert list(roles(table).values())[2:] == ["tick_box"] * 18
    assert people.agreement(fit(table)) > 0.9
    overall = fit(table, 1)
    assert overall.categories_[2].tolist() == ["no", "yes"]
    found = [shares[0, 1] for shares in overall.frequencies_[2:]]
    np.testing.assert_allclose(found, np.concat(expected))


@pytest.mark.parametrize("n_questions", [1, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_boxes_with_no_stems_are_parted_by_who_skipped_them(n_questions, seed):
    people = People(seed=seed)
    skipped = people.any_of(range(6))
    ticks = [
        (people.tick(9) | people.tick(9)) & (skipped != q)[:, None] for q in range(n_questions)
    ]
    entries = fit(np.where(np.hstack(ticks), 1, np.nan))._model.codebook.entries
    expected = [f"x{9 * q} to x{9 * q + 8}" for q in range(n_questions)]
    assert [entry.question for entry in entries] == np.repeat(expected, 9).tolist()


def test_neighbouring_boxes_that_are_named_by_option_are_one_question():
    table = {"tea": [1, None, None] * 5, "milk": [1, 1, None] * 5, "size": list("abc") * 5}
    assert fit(table, 1).frequencies_[0].tolist() == [[0.5, 0.5]]


@pytest.mark.parametrize("spell", [";".join, " | ".join, ", ".join, " ".join, "\n".join, str])
def test_several_answers_in_a_cell(people, spell):
    options, ticks = (
        np.array(["ash", "beech", "elm", "fir", "lime", "oak", "pine", "rowan", "yew"]),
        people.tick(9),
    )
    cells = [spell(options[row].tolist()) if row.any() else None for row in ticks]
    table = people.ask(2, 0.3).assign(trees=cells)
    model = fit(table)
    assert model.codebook_["trees"].levels == options.tolist()
    assert model.columns_[2:4] == ["trees: ash", "trees: beech"]
    assert people.agreement(model) > 0.85
    found = [shares[0, 1] for shares in fit(table, 1).frequencies_[2:]]
    np.testing.assert_allclose(found, ticks[ticks.any(axis=1)].mean(axis=0))
    np.testing.assert_array_equal(model.predict(table), model.labels_)


@pytest.mark.parametrize(
    "values",
    [
        [f"{town}, {land}" for town in ("Ash", "Elm", "Oak", "Yew") for land in "ABCD"],
        ["Yes, often", "Yes, seldom", "No, never", "No, not yet", "Maybe", "No"],
        [
            f"{size} {colour}"
            for size in ("big", "small", "tiny")
            for colour in ("red", "tan", "grey")
        ],
    ],
)
def test_two_part_answers_are_not_several(people, values):
    assert entry_of(people, "answer", people.any_of(values)).role == "nominal"


@pytest.mark.parametrize(
    "spell",
    [
        "${:,.2f}".format, "{:,.0f} kWh".format, "EUR {:.2f}".format, "{:.1f}kg".format,
        "{:.1f} m²".format, "{:,.0f} km/h".format, "{:.1f} %".format, "R$ {:.2f}".format,
        lambda x: f"{x:,.2f} zł".translate(str.maketrans(",.", ".,")),
        lambda x: f"{x:.2f}".replace(".", ","),
    ],
)  # fmt: skip
def test_numbers_however_they_are_typed(people, spell):
    numbers, table = people.amounts(700).round(), people.ask(3)
    typed, plain = fit(table.assign(x=list(map(spell, numbers)))), fit(table.assign(x=numbers))
    assert typed.codebook_["x"].levels == plain.codebook_["x"].levels
    np.testing.assert_array_equal(typed.predict(table.assign(x=numbers)), plain.labels_)


def test_numbers_in_different_units_are_not_taken_for_one_amount(people):
    cells = [f"{row % 50} {'km' if row % 2 else 'mi'}" for row in range(people.n)]
    assert entry_of(people, "trip", cells).role == "nominal"


def test_a_very_common_value_has_a_bin_of_its_own():
    model = fit({"spent": [0] * 160 + list(range(1, 41))}, 1)
    assert model.categories_[0].tolist() == ["0", "1 to 10", "11 to 20", "21 to 30", "31 to 40"]
    costs = model.transform({"spent": [0, 0.01, 1]})
    assert costs[0] != costs[1] == costs[2]
    middle = fit({"hours": [40] * 100 + [h for h in range(1, 81) if h != 40]}, 1)
    assert middle.categories_[0].tolist() == [
        "1 to 20",
        "21 to 39",
        "40",
        "41",
        "42 to 61",
        "62 to 80",
    ]


@pytest.mark.parametrize(
    ("name", "draw", "role"),
    [
        ("a", lambda p: 5_000_000 + p.rng.integers(1, 70, p.n).cumsum(), "unused"),
        (
            "a",
            lambda p: p.rng.permutation(8_100_000 + p.rng.integers(1, 70, p.n).cumsum()),
            "unused",
        ),
        ("a", lambda p: p.rng.integers(10**9, 10**10, p.n), "unused"),
        ("a", lambda p: p.rng.integers(1, 9, p.n).cumsum(), "unused"),
        ("policy no", lambda p: p.rng.choice(10**6, p.n, replace=False), "unused"),
        ("a", lambda p: np.sort(p.amounts(10**7).astype(int)), "number"),
        ("a", lambda p: p.any_of(p.rng.integers(10_000, 99_999, 60)), "nominal"),
        ("a", lambda p: p.rng.integers(10_001, 10_090, p.n), "nominal"),
        ("PLZ", lambda p: p.rng.integers(1000, 1400, p.n), "nominal"),
        ("a", lambda p: p.rng.integers(1940, 2006, p.n), "number"),
        ("a", lambda p: p.any_of(range(10_000, 90_000, 1000)), "number"),
    ],
)
def test_serial_numbers_postcodes_and_amounts(people, name, draw, role):
    assert entry_of(people, name, draw(people)).role == role


@pytest.mark.parametrize(
    ("name", "draw", "is_weight"),
    [
        ("v9", lambda p: (w := p.amounts(1)) / w.mean(), True),
        ("WTFINAL", lambda p: p.amounts(900), True),
        ("person_weight", lambda p: p.amounts(900).round(), True),
        ("weight", lambda p: p.amounts(0.4), True),
        ("weight", lambda p: p.rng.normal(75, 12, p.n).round(1), False),
        ("birth weight", lambda p: p.rng.normal(3.3, 0.5, p.n).round(2), False),
        ("ratio", lambda p: p.amounts(0.45), False),
    ],
)
def test_a_likely_weight_is_left_out_and_a_measured_one_is_not(people, name, draw, is_weight):
    model = fit(people.ask(8).assign(**{name: draw(people)}))
    assert model.codebook_[name].role == ("unused" if is_weight else "number")
    assert any(f"weight={name!r}" in note for note in model.notes_) == is_weight
    assert model.cluster_sizes_.dtype.kind == "i"


@pytest.mark.parametrize("at_the_end", [False, True])
@pytest.mark.parametrize(
    "names",
    [
        "opened,closed,state,pct_done,secs,via,ui,y,x",
        "Time Started,Date Submitted,Status,Progress,Elapsed,Source,Language,Latitude,Longitude",
    ],
)
def test_export_metadata(people, names, at_the_end):
    start = pd.Timestamp("2024-03-04") + pd.to_timedelta(np.arange(people.n) * 1931, "s")
    seconds = people.rng.integers(100, 2000, people.n)
    columns = [
        start.astype(str), (start + pd.to_timedelta(seconds, "s")).astype(str),
        people.any_of(["Complete", "Partial"]), np.where(people.some(0.8), 100, 60), seconds,
        people.any_of(["email", "sms", "web link"]), people.any_of(["en-GB", "de", "fr"]),
        people.rng.normal(50, 1, people.n).round(4), people.rng.normal(8, 1, people.n).round(4),
    ]  # fmt: skip
    about = pd.DataFrame(dict(zip(names.split(","), columns, strict=True)))
    answers = (
        people.ask(5).assign(language_at_home=people.any_of(["Welsh", "Urdu"])).join(people.ask(5))
    )
    model = fit(answers.join(about) if at_the_end else about.join(answers))
    assert model.columns_ == list(answers)


def test_a_customer_table_keeps_its_status_channel_and_device(people):
    joined = pd.Timestamp("2020-01-01") + pd.to_timedelta(people.rng.integers(10**8, size=900), "s")
    kept = {
        "status": people.any_of(["active", "paused"]), "channel": people.any_of(["shop", "web"]),
        "device": people.any_of(["phone", "laptop"]),
    }  # fmt: skip
    table = pd.DataFrame({"id": range(900), "joined": joined, **kept}).join(people.ask(5))
    assert fit(table).columns_[:3] == list(kept)


def test_a_column_that_restates_another_counts_once(people):
    branch, age = people.rng.integers(6, size=people.n), people.rng.integers(18, 80, people.n)
    table = people.ask(8).assign(
        area=branch // 2, branch=branch, manager=np.array(list("uvwxyz"))[branch], age=age,
        born=2024 - age, band=np.where(age < 35, "Under 35", np.where(age < 55, "35-54", "55+")),
    )  # fmt: skip
    model = fit(table)
    assert model.columns_[8:] == ["branch", "age"]
    assert model.codebook_["area"].reason == "a restatement: it follows from 'branch'"
    assert people.agreement(model) > 0.85


def test_columns_that_only_go_together_are_all_kept(people):
    assert len(fit(people.ask(8, loyalty=0.95)).columns_) == 8


def test_a_copy_is_found_however_far_away(people):
    codes = people.rng.integers(4, size=(300, 400))
    codes[:, -1] = 3 - codes[:, 0]
    assert [name for name, role in roles(codes).items() if role == "unused"] == ["x399"]


def test_what_a_few_people_typed_is_free_text(people):
    typed = [f"word{row}" if row % 60 == 0 else None for row in range(people.n)]
    assert entry_of(people, "other", typed).reason.startswith("free text")


@pytest.mark.parametrize("names", [("who", "what", "said"), ("user", "item", "rating")])
def test_a_table_in_long_form_gets_a_message(names):
    wide = People(60).ask(8)
    if names[1] == "what":  # with no help from the names, each question has its own answers
        wide = wide.apply(lambda column: column + column.name)
    long = wide.rename_axis(index=names[0], columns=names[1]).stack().rename(names[2]).reset_index()
    with pytest.warns(gpucat.DataWarning, match=f"long form.*pivot.index='{names[0]}'"):
        gpucat.inspect(long)


def test_a_panel_is_not_in_long_form():
    table = People(240).ask(6).assign(person=np.arange(240) // 4, year=np.arange(240) % 4)
    assert roles(table)["year"] == "nominal"  # and no warning


@pytest.mark.parametrize(
    "names",
    [
        "Timestamp,Age,Marital status,Gender,Employment status",
        "start_date,status,plan,channel,language",
        "Start time,response_time,what_do_1,Travel mode,Home language",
    ],
)
def test_answers_beside_a_time_are_not_metadata(people, names):
    clock, *asked = names.split(",")
    moments = pd.to_datetime(people.rng.integers(1.5e9, 1.7e9, people.n), unit="s").astype(str)
    table = people.ask(4).set_axis(asked, axis=1).join(people.ask(3))
    table.insert(0, clock, moments)
    assert fit(table).columns_[:4] == asked


def test_a_trip_keeps_its_duration_and_fare(people):
    start = pd.to_datetime(people.rng.integers(1.5e9, 1.7e9, people.n), unit="s")
    kept = people.ask(2).assign(duration=people.amounts(300).round(), fare=people.amounts(6))
    times = {"started_at": start, "ended_at": start + pd.Timedelta(minutes=15)}
    assert fit(pd.DataFrame(times).join(kept).join(people.ask(3))).columns_[:4] == list(kept)


@pytest.mark.parametrize(("yes", "no"), [("x", None), (1, -1)])
def test_having_no_symptom_is_an_answer(people, yes, no):
    is_ill = people.some(0.4)
    has = people.rng.random((people.n, 7)) < np.where(is_ill, 0.7, 0.03)[:, None]
    table = pd.DataFrame(np.where(has, yes, no)).add_prefix("sign_")
    np.testing.assert_allclose([f[0, 1] for f in fit(table, 1).frequencies_], has.mean(axis=0))
    model = fit(table, 2)
    assert abs(np.corrcoef(model.labels_, is_ill)[0, 1]) > 0.9
    again = fit(table, 2, codebook=model.codebook_)
    np.testing.assert_array_equal(again.labels_, model.labels_)


@pytest.mark.parametrize("separator", [";#", "、", ", "])
def test_many_options_some_with_examples(people, separator):
    options = np.array([f"shop {i:02}" + " (food, drink)" * (i % 9 == 0) for i in range(45)])
    cells = [separator.join(options[row]) for row in people.tick(45)]
    assert entry_of(people, "shops", cells).levels == options.tolist()


def test_a_fit_takes_back_its_own_columns_and_modes(people):
    pets = np.array(["cat", "dog", "fish", "hen", "rat", "toad"])
    table = people.ask(3).assign(pets=[";".join(pets[row]) or None for row in people.tick(6)])
    model = fit(table)
    np.testing.assert_array_equal(fit(table, columns=model.columns_).labels_, model.labels_)
    assert np.mean(fit(table, init=model.modes_).labels_ == model.labels_) > 0.95
    with pytest.warns(gpucat.DataWarning, match="No row has 'pets: dog'"):
        model.predict(table.assign(pets=table.pets.str.replace("dog", "hound")))


def test_another_currency_is_reported(people):
    table = people.ask(3).assign(rent=[f"${amount:.2f}" for amount in people.amounts(300)])
    with pytest.warns(gpucat.DataWarning, match=r"'rent' \(100% of cells: '£"):
        fit(table).predict(table.assign(rent=table.rent.str.replace("$", "£")))


@pytest.mark.parametrize(("n_rows", "blank_share"), [(900, 0.04), (90, 0)])
def test_a_restatement_despite_scattered_blanks_or_few_rows(n_rows, blank_share):
    people = People(n_rows)
    branch = people.rng.integers(3, size=n_rows)
    copies = pd.DataFrame({name: np.array(list(name))[branch] for name in ("abc", "def", "ghi")})
    table = people.ask(8).join(copies.mask(people.rng.random(copies.shape) < blank_share))
    assert fit(table).columns_[8:] == ["abc"]


def test_a_few_amounts_among_zeros_are_numbers():
    people = People(150)
    assert (
        entry_of(people, "spent", people.amounts(90).round() * people.some(0.15)).role == "number"
    )


def test_numbers_too_large_for_floats(people):
    table = people.ask(4).assign(huge=people.any_of([10**400, 1, 2]), w=people.amounts(1) * 1e307)
    assert fit(table, weight="w").cluster_sizes_.sum() == pytest.approx(people.n)


def test_full_width_digits_are_numbers(people):
    typed = [f"{amount:.2f}" for amount in people.amounts(30)]
    wide = {ord(digit): ord(digit) + 0xFEE0 for digit in "0123456789"}
    mixed = [text.translate(wide) for text in typed[:3]] + typed[3:]
    answers = people.ask(3)
    assert fit(answers.assign(x=mixed)).cost_ == fit(answers.assign(x=typed)).cost_


def test_a_stray_full_stop_is_pointed_out(people):
    table = people.ask(4)
    table.iloc[5, 0] = "east."
    with pytest.warns(gpucat.DataWarning, match=r"last dot, in 'item 1x' \('east', 'east.'\)"):
        fit(table)
