import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

import gpucat
from gpucat.codebook.encoded import Rows
from gpucat.codebook.layout import Layout
from gpucat.explain.shortening import agreement_curve
from gpucat.kernels.memberships import softmax
from gpucat.model.predict import open_like_the_fits
from gpucat.model.regression import RIDGE, Coefficients, Examples, regress
from gpucat.model.sample import draw_labelled_sample
from tests.people import People, every_role, fit
from tests.support import EVERY_RULE, make, one_hot, real


def curve_of(estimator, X):
    model = estimator._fitted_model()
    return agreement_curve(model, open_like_the_fits(model, X))


@pytest.fixture(scope="module")
def survey():
    table, _ = every_role()
    return table, fit(table, weight="final weight")


def test_the_regression_is_scikit_learns():
    people = People(500)
    codes = np.column_stack([pd.factorize(answers)[0] for _, answers in people.ask(3, 0.4).items()])
    weights = people.rng.uniform(0.2, 2, people.n)
    targets = (people.segment == np.arange(3)[:, None]) * weights
    examples = Examples(Rows(codes), Layout([4, 4, 4]), np.zeros((3, 0)), targets)
    found = regress(examples, Coefficients(np.zeros((3, 15)), np.zeros(3), np.zeros(0)))
    design = np.column_stack([one_hot(codes), np.ones(people.n)])
    peer = LogisticRegression(C=1 / RIDGE, fit_intercept=False, tol=1e-8, max_iter=1000)
    expected = peer.fit(design, people.segment, weights).predict_proba(design)
    np.testing.assert_allclose(softmax(examples.costs(found)).T, expected, atol=0.01)


def test_it_takes_a_column_that_adds_something_over_a_copy_of_the_best():
    rng = np.random.default_rng(0)
    first, second = rng.integers(2, size=(2, 400))
    noise = {f"noise {size}": rng.integers(size, size=400) for size in (2, 5, 60)}
    table = pd.DataFrame({**noise, "a": first, "a again": first, "b": second})
    starts = [[0, 0, 0, a, a, b] for a in (0, 1) for b in (0, 1)]
    weights = dict.fromkeys(noise, 0.01)
    model = gpucat.KModes(4, init=starts, feature_weight=weights).fit(table)
    assert model.labels_.tolist() == (2 * first + second).tolist()
    short = model.shorten(table, 2)
    assert short.columns_ == ["a", "b"]
    assert short.agreement_ == pytest.approx(1)
    assert short.predict(table[["b", "a"]]).tolist() == model.labels_.tolist()
    assert model.shorten(table, 1).agreement_ == pytest.approx(0.5, abs=0.08)
    assert not hasattr(model, "agreement_")
    assert len(model.columns_) == 6


def test_the_agreement_is_that_of_new_rows_and_not_of_those_learnt():
    rng = np.random.default_rng(0)
    # So many answers to each question that a rule can learn its own rows by heart.
    answers = rng.integers(30, size=(2, 400, 12)) + 10 * rng.integers(3, size=(2, 400, 1))
    table, new = answers
    model = gpucat.LatentClass(3, init=table[:3], n_init=1).fit(table)
    short = model.shorten(table, 3)
    on_new_rows = np.mean(short.predict(new) == model.predict(new))
    assert short.agreement_ == pytest.approx(on_new_rows, abs=0.1)
    assert short.agreement_ < np.mean(short.labels_ == model.labels_) - 0.1


@pytest.mark.filterwarnings("ignore:The clusters mostly follow one column")
def test_weights_decide_which_column_matters():
    rng = np.random.default_rng(0)
    group, other = rng.integers(2, size=(2, 600))
    is_heavy = np.arange(600) < 150
    table = pd.DataFrame({f"copy {i}": np.where(is_heavy, other, group) for i in range(3)})
    table["heavy"] = np.where(is_heavy, group, other)
    table["kind"] = np.where(is_heavy, "h", "l") + np.where(is_heavy, group, 0).astype(str)
    table["weight"] = np.where(is_heavy, 50.0, 1.0)
    how = {"method": "kmodes", "prepare": False, "weight": "weight"}
    how["init"] = [[0, 0, 0, 0, "h0"], [1, 1, 1, 1, "h1"]]
    model = fit(table, 2, feature_weight={"kind": 5}, **how)
    assert model.labels_.tolist() == group.tolist()
    short = model.shorten(table, 1)
    assert short.columns_[0] in ("heavy", "kind")
    assert short.agreement_ > 0.95
    assert model.shorten(table.assign(weight=1.0), 1).columns_ == ["copy 0"]


def test_a_column_of_no_weight_is_never_chosen():
    people = People(300)
    table = people.ask(4).assign(segment=people.segment)
    model = gpucat.KModes(3, feature_weight={"segment": 0}, random_state=0).fit(table)
    assert "segment" not in model.shorten(table, 4).columns_


def test_the_curve_is_what_shorten_reaches(survey):
    table, model = survey
    curve = curve_of(model, table)
    assert [point.n_columns for point in curve] == list(range(1, 11))
    for point in curve[0], curve[3], curve[9]:
        short = model.shorten(table, point.n_columns)
        names = [earlier.column for earlier in curve[: point.n_columns]]
        assert short.agreement_ == point.agreement
        assert short.predict(table[names]).tolist() == short.labels_.tolist()
        read = [n for n, c in short.codebook_.items() if c.role not in ("unused", "weight")]
        assert set(read) == set(names)
    assert curve[0].agreement < curve[-1].agreement > 0.9


def test_the_sample_has_predicts_labels_even_where_a_question_was_skipped(survey):
    table, estimator = survey
    model = estimator._fitted_model()
    assert model.codebook.questions
    sample = draw_labelled_sample(model, open_like_the_fits(model, table), None, len(table))
    assert (sample.rows.codes != sample.own_cells.codes).any()
    assert sample.labels.tolist() == estimator.predict(table).tolist()


@pytest.mark.parametrize("rule", EVERY_RULE)
def test_a_short_model_of_any_method_is_a_whole_estimator(rule, tmp_path):
    people = People(150)
    table = people.ask(5)
    if rule == "kprototypes":
        table["amount"] = people.amounts(10)
    model = make(rule, 3, n_init=1).fit(table)
    short = model.shorten(table, 2)
    assert type(short) is type(model)
    assert np.mean(short.labels_ == model.labels_) > 0.7
    assert short.cluster_sizes_.tolist() == np.bincount(short.labels_, minlength=3).tolist()
    assert short.predict_proba(table).argmax(axis=1).tolist() == short.labels_.tolist()
    assert short.score(table) == pytest.approx(-short.cost_)
    assert set(short.importance()) == set(short.columns_)
    short.save(tmp_path / "short.gpucat")
    for other in pickle.loads(pickle.dumps(short)), gpucat.load(tmp_path / "short.gpucat"):
        assert other.agreement_ == short.agreement_
        assert other.predict(table[short.columns_]).tolist() == short.labels_.tolist()


def test_a_file_whose_agreement_is_no_share_is_refused(survey, tmp_path):
    table, model = survey
    short = model.shorten(table, 1)
    short._model = replace(short._model, run=replace(short._model.run, agreement=1.5))
    short.save(tmp_path / "short.gpucat")
    with pytest.raises(gpucat.InputError, match="agreement is not a share"):
        gpucat.load(tmp_path / "short.gpucat")


def test_a_cluster_that_one_column_cannot_give_keeps_its_number(tmp_path):
    X = real("zoo")[0]
    short = gpucat.KModes(7, random_state=0).fit(X).shorten(X, 1)
    assert short.n_clusters_ == 7 > np.count_nonzero(short.cluster_sizes_)
    short.report(tmp_path / "short.html", X)
    short.save(tmp_path / "short.gpucat")
    assert gpucat.load(tmp_path / "short.gpucat").predict(X).tolist() == short.labels_.tolist()


@pytest.mark.parametrize(("unit", "scale"), [(1, True), (1e6, False), (1e-6, False)])
def test_numbers_stay_numbers_in_any_unit(unit, scale):
    people = People(400)
    sizes = people.segment * 10 + people.rng.normal(size=400)
    table = pd.DataFrame({"noise": people.rng.normal(size=400) / 10, "size": sizes}) * unit
    model = gpucat.KPrototypes(3, scale=scale, init=[[0, s * unit] for s in (0, 10, 20)]).fit(table)
    short = model.shorten(table, 1)
    assert short.numeric_columns_ == ["size"]
    assert short.agreement_ > 0.9 if scale else short.agreement_ == pytest.approx(1)
    np.testing.assert_allclose(short.modes_[:, 0], model.modes_[:, 1])


def test_a_sample_stands_in_for_another_file_of_unknown_length(monkeypatch, tmp_path):
    monkeypatch.setattr("gpucat.explain.shortening._SAMPLE_ROWS", 400)
    table = People(2000).ask(6)
    model = fit(table[:300])
    table.to_csv(tmp_path / "all.csv", index=False)
    short = model.set_params(chunk_rows=170).shorten(tmp_path / "all.csv", 3)
    assert len(short.labels_) == 2000
    assert short.agreement_ == model.set_params(chunk_rows="auto").shorten(table, 3).agreement_


def test_with_every_column_it_is_a_copy_until_it_is_fitted_again():
    table = People(200).ask(3)
    model = fit(table)
    assert curve_of(model, table)[-1].agreement == 1
    short = model.shorten(table, 3)
    assert short.agreement_ == 1
    assert short.transform(table).tolist() == model.transform(table).tolist()
    assert not hasattr(model.shorten(table, 2).partial_fit(table), "agreement_")
    assert not hasattr(short.fit(table), "agreement_")


def test_refusals():
    table = People(200).ask(3)
    model = fit(table)
    with pytest.raises(gpucat.InputError, match="n_columns=0"):
        model.shorten(table, 0)
    with pytest.raises(gpucat.InputError, match="X has 19 rows, too few"):
        model.shorten(table[:19], 2)
    assert curve_of(model, table[:19]) == []
    with pytest.raises(gpucat.InputError, match="can be read only once"):
        model.shorten(iter([table[:100], table[100:]]), 2)
    with pytest.raises(gpucat.InputError, match="lacks 'w', the weight of the fit"):
        fit(table.assign(w=2.0), weight="w").shorten(table, 2)


def test_a_list_of_chunks_is_read_whole_at_every_pass(survey):
    table, model = survey
    short = model.shorten([table[:200], table[200:]], 3)
    assert short.labels_.tolist() == model.shorten(table, 3).labels_.tolist()


def test_names_stay_with_the_short_model_and_head_its_sql():
    table = People(200).ask(3)
    model = fit(table).rename(["Keen", "Cool; -- or not", "Away"])
    short = model.shorten(table, 2)
    assert short.names_ == model.names_
    assert "\n  -- Cluster 1: Cool; -- or not\n" in short.to_sql("people")
    assert short.rename({0: "Eager"}).agreement_ > 0.5
    assert model.names_[0] == "Keen"
