import numpy as np
import pytest

import gpucat
from gpucat.codebook.entry import Entry
from gpucat.explain.breakdown import Breakdown, Categories
from gpucat.explain.traits import shown_traits
from gpucat.explain.wording import Wording, find_wordings

OWN = "Which of these do you own?"
LONG = "Thinking about the last twelve months at your place of work"


def worded(*entries):
    return [(wording.question, wording.item) for wording in find_wordings(entries)]


@pytest.mark.parametrize("is_label", [False, True])
@pytest.mark.parametrize(
    ("form", "question"),
    [
        (OWN + " - {}", OWN),
        (OWN + " {}", OWN),
        (OWN + " Select all that apply.   - {}", OWN + " Select all that apply."),
        (OWN + " (Tick all that apply.): {}", OWN + " (Tick all that apply.)"),
        (OWN + " [{}]", OWN),
        ("[{}] " + OWN, OWN),
        ("{}:" + OWN, OWN),
        ("Owns (choice={})", "Owns"),
        ("Owns: {}", "Owns"),
        (LONG + ", {}", LONG),
    ],
)
def test_each_tool_s_way_to_name_an_item(form, question, is_label):
    items = ["Desk", "St. Bernard"]
    texts = [form.format(item) for item in items]
    entries = [Entry(f"v{i}", label=t) if is_label else Entry(t) for i, t in enumerate(texts)]
    assert worded(*entries) == [(question, item) for item in items]


def test_columns_that_only_look_alike_stay_apart():
    names = ["stalk_shape", "stalk_root", "No. of rooms", "No. of cars", "x0", "x1", "Q1", "Q2_1"]
    names += ["Why? - Other", "Do you own a car?", "Do you own a cat?", "pixel_1", "pixel_2"]
    assert worded(*map(Entry, names)) == [(name, "") for name in names]


def test_codes_group_what_has_no_shared_words():
    entries = [Entry("Q2_1"), Entry("Q2_10", label="I cook"), Entry("q3a"), Entry("q3b")]
    entries += [Entry(name, "tick_box", question="pets") for name in ("cat", "dog")]
    assert worded(*entries) == [
        ("Q2", "Q2_1"), ("Q2", "I cook"), ("q3", "q3a"), ("q3", "q3b"),
        ("pets", "cat"), ("pets", "dog"),
    ]  # fmt: skip


def test_an_instruction_is_left_out_of_the_brief_form():
    [alone] = find_wordings([Entry(f"{OWN} Please select all that apply. - Desk", "tick_box")])
    assert (alone.brief, alone.item) == (OWN, "Desk")
    assert Wording("Select all that apply").brief == "Select all that apply"


@pytest.mark.filterwarnings("ignore::gpucat.PreparationWarning")
def test_a_printed_trait_keeps_its_option_whole():
    question = f"{LONG}, which of these did you use at least once? Please select all that apply."
    option = "The canteen on the top floor of the main building"
    table = {f"{question} - {option}": ["x", None] * 20, f"{question} - Gym": [None, "x"] * 20}
    model = gpucat.fit(table | {"age": list("ab") * 20}, 2, roles={"Thinking*": "tick_box"})
    assert f" - {option} = yes" in str(model.profile())
    assert "Please select" not in str(model.profile())
    assert Breakdown.of(model._fitted_model()).columns[0].wording == Wording(question, option)


def column(name, share, values=("other", "this"), **more):
    """Of two equal clusters, the first holds the last value with this share."""
    counts = 100 * np.array([[1 - share, share], [share, 1 - share]])
    return Categories(name, np.array(values, dtype=object), counts, **more)


def first_cluster(columns, top):
    return [str(trait) for trait in shown_traits(columns, np.full(2, 100), top)[0]]


def test_blanks_do_not_crowd_out_answers():
    blanks = [column(f"skipped{i}", 1, ("x", None)) for i in range(5)]
    assert first_cluster([*blanks, column("a", 0.7), column("b", 0.6)], 3) == [
        "skipped0 = (missing)", "a = this", "b = this",
    ]  # fmt: skip


def test_one_question_does_not_crowd_out_others_unless_they_are_far_weaker():
    grid = [column(f"g{i}", 0.9, wording=Wording("grid", f"g{i}")) for i in range(4)]
    found = first_cluster([*grid, column("close", 0.85), column("weak", 0.6)], 5)
    assert [text.split()[0] for text in found] == ["g0", "close", "g1", "g2", "g3"]


def test_a_tick_says_more_than_an_empty_box():
    boxes = [column(n, s, ("no", "yes"), is_tick_box=True) for n, s in (("a", 0.1), ("b", 0.8))]
    assert first_cluster(boxes, 2) == ["b = yes", "a = no"]


@pytest.mark.parametrize(("none", "cake", "first"), [(0.9, 0.1, "None"), (0.1, 0.9, "Cake")])
def test_what_follows_from_ticking_none_or_not_gives_way(none, cake, first):
    boxes = [
        column(item, share, ("no", "yes"), is_tick_box=True, wording=Wording("Desserts", item))
        for item, share in (("None", none), ("Cake", cake))
    ]
    assert first_cluster([*boxes, column("weak", 0.6)], 2) == [f"{first} = yes", "weak = this"]


def test_a_scale_that_stands_out_only_when_joined_is_found_among_many_columns():
    counts = np.array([[5.0, 5, 45, 45], [45, 45, 5, 5]])
    scale = Categories("scale", np.array(list("abcd")), counts, n_levels=4)
    columns = [*(column(f"c{j}", 0.8) for j in range(300)), scale]
    assert str(shown_traits(columns, np.full(2, 100), 1)[0][0]) == "scale = c or d"
