import numpy as np
import pytest

import gpucat
from tests.people import People, fit

PEOPLE = People()
TABLE = PEOPLE.ask(10).assign(w=PEOPLE.amounts(0.4))


@pytest.mark.parametrize("scale", [1e-3, 1, 12_345])
def test_they_set_the_shares_whatever_their_scale(scale):
    table = TABLE.assign(w=TABLE["w"] * scale)
    model = fit(table, weight="w")
    shares = np.bincount(model.labels_, TABLE["w"]) / TABLE["w"].sum()
    np.testing.assert_allclose(model.cluster_sizes_, 900 * shares, rtol=1e-6)
    np.testing.assert_array_equal(model.labels_, fit(TABLE, weight="w").labels_)
    assert "w" not in model.columns_
    assert model.score(table) == pytest.approx(-model.cost_)
    np.testing.assert_array_equal(model.predict(table.drop(columns="w")), model.labels_)


def test_a_later_batch_is_weighted_on_the_scale_of_the_first(tmp_path):
    fit(TABLE, weight="w", columns="item*").save(tmp_path / "m.gpucat")
    model = gpucat.load(tmp_path / "m.gpucat").partial_fit(TABLE.assign(w=2 * TABLE["w"]))
    assert model.cluster_sizes_.sum() == pytest.approx(3 * 900)


@pytest.mark.parametrize("scale", [1, 1000])
@pytest.mark.parametrize("as_column", [True, False])
def test_larger_weights_are_no_more_evidence(scale, as_column):
    rng = np.random.default_rng(0)
    noise, weights = rng.integers(4, size=(400, 6)), rng.uniform(0.5, 1.5, 400) * scale
    X, how = noise, {"sample_weight": weights}
    if as_column:
        X, how = np.column_stack([noise, np.ceil(weights)]), {"weight": 6}
    with pytest.warns(gpucat.DataWarning, match="no cluster structure"):
        assert not fit(X, "auto", **how).k_choice_.has_structure


@pytest.mark.parametrize(("value", "said"), [(None, "blank"), (-1, "-1"), ("heavy", "'heavy'")])
def test_a_row_without_a_weight_is_an_error(value, said):
    table = TABLE.astype(object)
    table.loc[700, "w"] = value
    with pytest.raises(gpucat.InputError, match=f"weight 'w' is {said} in row 701"):
        fit(table, weight="w", chunk_rows=300)


def test_two_kinds_of_weight_are_refused():
    with pytest.raises(gpucat.InputError, match="both a weight column and sample_weight"):
        fit(TABLE, weight="w", sample_weight=np.ones(900))


def test_the_pass_for_weights_does_not_use_up_a_list_of_chunks():
    model, chunks = fit(TABLE, weight="w"), [TABLE[:400], TABLE[400:]]
    assert model.score(chunks) == pytest.approx(-model.cost_)
    assert model.bic(chunks) == pytest.approx(model.bic(TABLE))
    with pytest.raises(gpucat.InputError, match="iterator, which can be read only once"):
        model.score(iter(chunks))
