import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import gpucat
from gpucat import DataWarning, datasets
from gpucat.codebook.layout import Layout
from gpucat.rules.counts import Marginals
from gpucat.rules.steps import Steps
from tests.people import People
from tests.support import rows

SCALE = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]


def ratings(n=600, seed=0):
    """Groups take sides. Within each, half the people put everything strongly."""
    rng = np.random.default_rng(seed)
    group, is_emphatic = rng.integers(3, size=n), rng.random(n) < 0.5
    sides = np.stack([rng.permutation([-1, 0, 1]) for _ in range(10)], axis=1)[group]
    sides = np.where(rng.random(sides.shape) < 0.15, rng.integers(-1, 2, sides.shape), sides)
    return 2 + sides * (1 + is_emphatic[:, None]), group


def worded(places):
    return pd.DataFrame(np.take(SCALE, places)).add_prefix("view ")


def noise(n=1500, seed=0):
    return np.random.default_rng(seed).integers(4, size=(n, 8))


@pytest.mark.parametrize("write", [worded, lambda places: places + 1], ids=["words", "numbers"])
def test_people_on_one_side_of_a_scale_go_together(write):
    places, group = ratings()
    assert adjusted_rand_score(group, gpucat.fit(write(places), 3).labels_) > 0.95


def test_a_near_answer_costs_less_than_a_far_one():
    places = np.repeat([0, 2, 4], 30)[:, None].repeat(4, axis=1)
    places[::15, 0] = [1, 1, 1, 3, 3, 3]
    model = gpucat.fit(worded(places), 3, roles={"view *": "ordinal"}, columns=[0, 1, 2, 3])
    new = np.zeros((5, 4), dtype=int)
    new[:, 0] = range(5)
    assert (np.diff(model.transform(worded(new))[:, model.labels_[0]]) > 0).all()


def test_steps_make_two_levels_as_far_apart_as_the_steps_between_them():
    layout = Layout([4], [np.array([2, 0, 1])])  # the fourth answer is outside the scale
    steps = Steps(Marginals(layout, np.array([1.0, 1, 1, 1, 0]), np.arange(0), np.ones(1)))
    [mismatches] = steps.costs(1 - steps.counts(np.array([[0.0, 0, 1, 0, 0]])))
    # With even shares the two steps correlate by 1/2, so each weighs 1 / 1.5.
    np.testing.assert_allclose(mismatches[:4], [2 / 3, 4 / 3, 0, 1], atol=1e-6)


def test_columns_of_noise_drop_out():
    people = People(150)
    table = people.ask(6, loyalty=0.75).assign(
        **{f"other {j}": people.any_of(list("abcd")) for j in range(60)}
    )
    model = gpucat.fit(table, 3)
    assert people.agreement(model) > 0.9
    one = table.iloc[[0, 0]].assign(**{f"other {j}": ["a", "b"] for j in range(60)})
    plain = gpucat.fit(table, 3, method="latent_class", init=model)
    sways = [np.ptp(np.diff(each.transform(one), axis=0)) for each in (model, plain)]
    assert sways[0] < sways[1] / 3


def test_the_planted_census_is_recovered_and_numbered_by_size():
    X, truth = datasets.make_census_like(8000, 6, seed=11)
    model = gpucat.fit(X, 6)
    assert adjusted_rand_score(truth, model.labels_) > 0.95
    assert model.cluster_sizes_.tolist() == sorted(np.bincount(model.labels_), reverse=True)
    np.testing.assert_array_equal(model.predict(X), model.labels_)


def test_neither_the_order_of_rows_nor_that_of_columns_matters():
    table, order = People(500).ask(8), np.random.default_rng(0).permutation(500)
    labels = gpucat.fit(table, 3).labels_
    np.testing.assert_array_equal(gpucat.fit(table.iloc[order], 3).labels_, labels[order])
    np.testing.assert_array_equal(gpucat.fit(table.iloc[:, ::-1], 3).labels_, labels)


@pytest.mark.filterwarnings("ignore:The clusters mostly follow")
@pytest.mark.parametrize("k", [2, 5, 12])
def test_as_many_clusters_as_were_asked_for_even_in_noise(k):
    model = gpucat.fit(X := noise(400), k)
    assert np.bincount(model.labels_).tolist() == model.cluster_sizes_.tolist()
    assert np.count_nonzero(model.cluster_sizes_) == k
    np.testing.assert_array_equal(model.predict_proba(X).argmax(axis=1), model.labels_)


def test_starting_rows_keep_their_numbers():
    model = gpucat.fit(rows("aap aap aap aap bbq bbq"), init=rows("bbq aap"))
    assert model.labels_.tolist() == [1, 1, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("params", "estimator"),
    [({"fuzziness": 1.2}, "FrequencyKModes"), ({"beta": 3}, "WeightedKModes"), ({}, "LatentClass")],
)
def test_auto_takes_a_method_that_has_the_parameter(params, estimator):
    assert type(gpucat.fit(People(60).ask(5), 2, **params)).__name__ == estimator


@pytest.mark.parametrize("n_rows", [60, 1500])
@pytest.mark.parametrize(
    "weigh",
    [
        lambda rng, n: np.full(n, 1000),
        lambda rng, n: rng.integers(1, 5, n),
        lambda rng, n: np.ceil(500 * rng.lognormal(0, 1, n)),
        lambda rng, n: 1e6 * rng.lognormal(0, 1, n),
        lambda rng, n: 1e-6 * rng.lognormal(0, 1, n),
    ],
    ids=["equal", "small", "whole", "huge", "tiny"],
)
def test_no_scale_of_weights_makes_structure_of_noise(n_rows, weigh):
    weights = weigh(np.random.default_rng(1), n_rows)
    with pytest.warns(DataWarning, match="no cluster structure"):
        assert not gpucat.choose_k(noise(n_rows), sample_weight=weights).has_structure


@pytest.mark.filterwarnings("ignore::gpucat.PreparationWarning")
def test_independent_scales_and_numbers_have_no_structure():
    rng = np.random.default_rng(0)
    table = worded(rng.integers(5, size=(1500, 5))).assign(paid=rng.lognormal(size=1500))
    with pytest.warns(DataWarning, match="no cluster structure"):
        assert not gpucat.choose_k(table).has_structure


def test_a_frequency_table_gets_the_choice_of_its_rows():
    table = People(1500).ask(4, loyalty=0.7)
    tally = table.value_counts().reset_index()
    folded = gpucat.choose_k(tally.iloc[:, :4], sample_weight=tally["count"])
    assert folded.best == 3
    pd.testing.assert_frame_equal(folded.to_frame(), gpucat.choose_k(table).to_frame())


def test_a_printed_profile_joins_neighbours_and_its_data_does_not():
    places, _ = ratings()
    table = worded(places)
    model = gpucat.fit(table, 3)
    profile, own = model.profile(top=10), table[model.labels_ == 0]
    name = next(name for name in own if own[name].isin(SCALE[3:]).mean() > 0.8)
    [line] = [line for line in str(profile).split("\n\n")[0].splitlines() if f" {name} = " in line]
    assert line.endswith("= Agree or Strongly agree")
    assert line.split()[0] == f"{own[name].isin(SCALE[3:]).mean():.0%}"
    for trait in profile.clusters[0].traits:
        assert trait.share == pytest.approx((own[trait.column] == trait.category).mean())


@pytest.mark.filterwarnings("ignore::gpucat.PreparationWarning")
def test_joined_bins_read_as_one_range():
    age = np.arange(100)
    table = {"age": age, **{name: np.where(age < 40, "a", "b") for name in "xyz"}}
    table["age"] = np.random.default_rng(0).permutation(40).tolist() + age[40:].tolist()
    assert "age = 0 to 39" in str(
        gpucat.fit(table, 2, roles={"age": "number"}, columns=[0, 1, 2, 3]).profile()
    )


@pytest.mark.parametrize("k", [5, 8])
def test_a_batch_adds_the_clusters_that_are_asked_for(k):
    table = People(300).ask(6, loyalty=0.6)
    model = gpucat.fit(table, 3).set_params(n_clusters=k).partial_fit(table)
    assert (model.n_clusters_, model.cluster_sizes_.sum()) == (k, 600)
    np.testing.assert_array_equal(model.predict(table), model.labels_)


def test_sizes_beyond_the_integers_stay_floats():
    model = gpucat.fit(rows("aa aa bb"), 2, prepare=False, sample_weight=[1e20] * 3)
    assert model.cluster_sizes_ == pytest.approx([2e20, 1e20])


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_batch_of_negligible_survey_weights_changes_nothing():
    table = People(300).ask(6, loyalty=0.9)
    model = gpucat.fit(table.assign(wt=1e9), 3, weight="wt")
    labels = model.labels_
    np.testing.assert_array_equal(model.partial_fit(table.assign(wt=1.0)).labels_, labels)
    assert model.cluster_sizes_.sum() == 300
