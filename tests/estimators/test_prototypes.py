import numpy as np
import pandas as pd
import pytest

from gpucat import InputError, KModes, KPrototypes
from tests.support import NAMED_STARTS, T

M = pd.DataFrame({"kind": list("aaabbb"), "size": [1, 2, 3, 10, 11, 12]})


@pytest.mark.parametrize("init", [*NAMED_STARTS, "auto", [["a", 0.5], ["b", 99]]], ids=str)
@pytest.mark.parametrize("unit", [1, 1000])
def test_columns_are_found_and_units_do_not_matter(init, unit, each_kernel):
    model = KPrototypes(2, init=init, random_state=0).fit(M.assign(size=M["size"] * unit))
    assert model.labels_.tolist() in ([0, 0, 0, 1, 1, 1], [1, 1, 1, 0, 0, 0])
    centres = dict(model.modes_.tolist())
    assert centres == pytest.approx({"a": 2 * unit, "b": 11 * unit})
    assert model.cost_ == pytest.approx(4 / M["size"].var(ddof=0))
    assert (model.numeric_columns_, model.gamma_) == (["size"], pytest.approx(2))


def test_every_form_of_a_mixed_table(tmp_path):
    M.to_csv(tmp_path / "m.csv", index=False)
    for X in (M.to_numpy(), M.to_numpy().astype(str), M.to_numpy().tolist(), tmp_path / "m.csv"):
        model = KPrototypes(2, init="cao").fit(X)
        assert sorted(model.modes_[:, 1]) == pytest.approx([2, 11])


@pytest.mark.parametrize("dtype", [str, "category", bool])
def test_a_frames_types_mark_categories(dtype):
    model = KPrototypes(2, init="cao").fit(M.assign(code=M["size"].astype(dtype)))
    assert model.numeric_columns_ == ["size"]


def test_prepare_finds_the_same_numbers_in_a_frame_and_in_its_file(tmp_path):
    row = np.arange(120)
    pay = [f"${30_000 + 700 * step:,}" for step in row % 40]
    frame = pd.DataFrame({"pay": pay, "zip": 90_000 + row % 35, "area_code": row % 3, "n": row % 4})
    frame.to_csv(tmp_path / "pay.csv", index=False)
    held, read = (
        KPrototypes(3, prepare=True, init="cao").fit(X) for X in (frame, tmp_path / "pay.csv")
    )
    assert held.numeric_columns_ == read.numeric_columns_ == ["pay", "n"]
    np.testing.assert_array_equal(held.labels_, read.labels_)
    assert KPrototypes(3, init="cao").fit(frame).numeric_columns_ == ["zip", "area_code", "n"]


@pytest.mark.parametrize("categorical", [["kind", "code"], [0, -1], [True, False, True]])
def test_categories_can_be_listed(categorical):
    model = KPrototypes(2, categorical=categorical).fit(M.assign(code=[7, 7, 7, 8, 8, 9]))
    assert model.numeric_columns_ == ["size"]


def test_costs_by_hand():
    model = KPrototypes(2, init=[["a", 1], ["b", 10]], gamma=3, scale=False).fit(M)
    costs = model.transform([["a", 4], ["z", None]])
    np.testing.assert_allclose(costs, [[4, 49 + 3], [3, 3]])
    assert model.cost_ == pytest.approx(4)
    weighted = model.set_params(feature_weight={"size": 0.5}).fit(M)
    np.testing.assert_allclose(weighted.transform([["a", 4]]), [[2, 24.5 + 3]])
    assert weighted.modes_[:, 1].tolist() == pytest.approx([2, 11])


def test_a_missing_number_takes_no_part_in_the_mean():
    model = KPrototypes(2, init="cao").fit(M.assign(size=[1, None, 3, 10, 11, 12]))
    assert sorted(model.modes_[:, 1]) == pytest.approx([2, 11])


def test_numbers_alone_are_k_means_and_categories_alone_k_modes():
    numbers = KPrototypes(2, scale=False, random_state=0).fit(M[["size"]])
    assert numbers.cost_ == pytest.approx(4)
    assert KPrototypes(2, init="cao").fit(T).cost_ == KModes(2, init="cao").fit(T).cost_


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"categorical": ["size"]}, "'kind' is taken as numbers, but holds 'a'"),
        ({"categorical": ["knd"]}, "categorical: there is no column 'knd'"),
        ({"categorical": [True]}, "mask of length 1"),
        ({"gamma": -1}, "gamma=-1"),
    ],
)
def test_bad_parameters(params, message):
    with pytest.raises(InputError, match=message):
        KPrototypes(2, **params).fit(M)
