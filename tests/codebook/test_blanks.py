"""`missing="auto"`: a question that was not asked is ignored, and its cause counts once."""

import numpy as np
import pandas as pd
import pytest

import gpucat
from tests.people import ANSWERS, People, fit


@pytest.fixture(params=[0, 1])
def people(request):
    return People(1200, request.param)


def test_a_split_ballot(people):
    ballot = people.any_of([1, 2, 3])
    parts = [people.ask(6, 0.5).mask(np.tile((ballot == b)[:, None], 6)) for b in (1, 2, 3)]
    table = pd.concat([people.ask(4, 0.5), *parts], axis=1)
    assert people.agreement(fit(table)) > 0.9
    with pytest.warns(gpucat.DataWarning, match="mostly follow which cells are blank, in 'item"):
        assert people.agreement(fit(table, missing="category")) < 0.1


def test_people_who_stopped_early_join_the_cluster_of_their_few_answers(people):
    answered = np.where(people.some(0.3), people.any_of(range(4, 9)), 20)
    assert people.agreement(fit(people.ask(20).where(np.arange(20) < answered[:, None]))) > 0.9


@pytest.mark.parametrize("shows_gate", [True, False])
@pytest.mark.parametrize(
    "filler", [None, "No pet at home", "Not applicable", "(skipped)", "Petless"]
)
def test_a_gate_counts_once(people, filler, shows_gate):
    pet, block = people.any_of(["Cat", "Dog", "None"]), people.ask(8)
    block.loc[pet == "None"] = filler
    table = pd.concat(
        [people.ask(10), pd.DataFrame({"pet": pet} if shows_gate else {}), block], axis=1
    )
    model, last = fit(table), block.columns[-1]
    assert people.agreement(model) > 0.9
    assert model.categories_[-1].tolist() == sorted(ANSWERS)
    assert ("'pet' is 'None'" in model.codebook_[last].reason) == shows_gate
    np.testing.assert_array_equal(model.predict(table), model.labels_)


@pytest.mark.parametrize("code", [-1, -99, 98, 9])
def test_a_code_for_not_asked(people, code):
    codes = (
        people.ask(18)
        .map({answer: i + 1 for i, answer in enumerate(ANSWERS)}.get)
        .to_numpy(copy=True)
    )
    codes[people.some(0.4), 10:] = code
    model = fit(codes)
    assert people.agreement(model) > 0.9
    assert model.categories_[-1].tolist() == [1, 2, 3, 4]


def test_a_scattered_blank_stays_a_category(people):
    table = people.ask(8).mask(people.rng.random((people.n, 8)) < 0.05)
    assert fit(table).categories_[0].tolist() == [*sorted(ANSWERS), None]


def test_a_scale_through_zero_has_no_code_for_blank(people):
    scale = people.rng.integers(-2, 3, (people.n, 6))
    assert gpucat.inspect(scale)["x0"].levels == [-2, -1, 0, 1, 2]


def test_blanks_in_new_rows_cost_nothing_where_the_fit_had_none(people):
    table = people.ask(8)
    model = fit(table)
    costs = model.transform({name: [None] for name in table})
    np.testing.assert_allclose(costs, [-np.log(model.weights_)])  # the class's prior alone


def test_the_estimators_take_it_only_when_asked(people):
    table = people.ask(8)
    table.iloc[:400, 4:] = None
    assert gpucat.KModes(3, n_init=1).fit(table).categories_[-1][-1] is None
    assert gpucat.KModes(3, n_init=1, missing="auto").fit(table).categories_[-1][-1] == "west"
    assert (fit(table).missing, fit(table.iloc[:, :4], prepare=False).missing) == (
        "auto",
        "category",
    )


@pytest.mark.parametrize("code", [9, 99, 999, ".i:  Inapplicable"])
def test_a_code_for_drop_outs_and_scattered_refusals(people, code):
    codes = people.ask(20).map({answer: i + 1 for i, answer in enumerate(ANSWERS)}.get)
    answered = np.where(people.some(0.35), people.any_of(range(4, 16)), 20)
    is_absent = (np.arange(20) >= answered[:, None]) | (people.rng.random(codes.shape) < 0.03)
    assert people.agreement(fit(codes.astype(object).mask(is_absent, code))) > 0.9


def test_a_filler_among_scattered_blanks(people):
    has_car, block = people.some(0.6), people.ask(7)
    block.loc[~has_car] = "Does not own a car"
    table = (
        people.ask(10).assign(car=has_car).join(block.mask(people.rng.random(block.shape) < 0.03))
    )
    model = fit(table)
    assert people.agreement(model) > 0.9
    assert model.categories_[-1].tolist() == sorted(ANSWERS)


@pytest.mark.parametrize("answers", [(-1, 1, 2), ("-", "+", "++"), ("Not applicable", "In", "Out")])
def test_an_answer_that_one_segment_favours_is_no_filler(people, answers):
    own = np.array(answers, dtype=object)[people.segment]
    table = {f"q{i}": np.where(people.some(0.8), own, people.any_of(answers)) for i in range(6)}
    assert people.agreement(fit(table)) > 0.9
