"""KPrototypes beside kmodes' own."""

import pickle

import numpy as np
import pandas as pd
import pytest
from kmodes import kprototypes as peer
from kmodes.util import dissim as peer_dissim
from sklearn.base import clone

from gpucat import InputError, datasets
from gpucat.compat.kprototypes import KPrototypes

FRAME = pd.DataFrame(
    {
        "plan": ["free", "free", "basic", "pro", "pro", "basic"],
        "age": [20, 22, 27, 50, 58, 54],
        "region": [10, 10, 2, 2, 2, 7],
        "spend": [0.5, 1.0, 3.0, 9.0, 8.5, 6.5],
    }
)
LISTED = [2, 0]
INIT = [np.array([[20.0, 1.0], [50.0, 9.0]]), np.array([[1, 1], [0, 2]])]
NUMBERS = FRAME.assign(plan=[1, 1, 0, 2, 2, 0])
FORMS = {
    "frame": FRAME,
    "objects": FRAME.to_numpy(),
    "text": FRAME.to_numpy().astype(str),
    "bytes": FRAME.to_numpy().astype(bytes),
    "number frame": NUMBERS,
    "floats": NUMBERS.to_numpy(),
    "integers": NUMBERS.to_numpy().astype(int),
}


def heart():
    frame = pd.read_csv(datasets.load("heart_cleveland").path).drop(columns="class")
    return frame[:150], [j for j, name in enumerate(frame) if frame[name].nunique() < 10]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("gamma", [None, 0, 3.0])
def test_the_same_fit_from_the_same_start(form, gamma):
    ours, theirs = (
        kind(2, init=[part.copy() for part in INIT], gamma=gamma).fit(
            FORMS[form], categorical=LISTED
        )
        for kind in (KPrototypes, peer.KPrototypes)
    )
    assert ours.gamma == pytest.approx(theirs.gamma)
    assert ours.cost_ == pytest.approx(theirs.cost_)
    np.testing.assert_array_equal(ours.labels_, theirs.labels_, strict=True)
    own, other = ours.cluster_centroids_, theirs.cluster_centroids_
    assert own.dtype == other.dtype
    np.testing.assert_allclose(own[:, :2].astype(float), other[:, :2].astype(float))
    np.testing.assert_array_equal(own[:, 2:], other[:, 2:])


def test_the_default_costs_no_more_than_kmodes():
    X, categorical = heart()
    ours, theirs = (
        kind(4, random_state=0).fit(X, categorical=categorical)
        for kind in (KPrototypes, peer.KPrototypes)
    )
    assert ours.cost_ <= theirs.cost_ * (1 + 1e-6)


def test_weights_by_hand():
    model = KPrototypes(1, gamma=2)
    model.fit_predict(np.array([[0, 7], [4, 8]]), categorical=1, sample_weight=[1, 3])
    assert model.cluster_centroids_.tolist() == [[3, 8]]
    assert model.cost_ == pytest.approx(9 + 3 * 1 + 2)


def test_ng_is_fast():
    ours, theirs = (
        kind(2, cat_dissim=peer_dissim.ng_dissim, random_state=0).fit(FRAME, categorical=LISTED)
        for kind in (KPrototypes, peer.KPrototypes)
    )
    assert ours.cost_ == pytest.approx(theirs.cost_)
    assert pickle.loads(pickle.dumps(ours)).predict(FRAME).tolist() == ours.labels_.tolist()


def test_predict_is_told_where_the_categories_are():
    model = KPrototypes(2, init="Huang", gamma=500, random_state=0).fit(FRAME, categorical=LISTED)
    moved = FRAME[["age", "spend", "plan", "region"]]
    assert model.predict(moved, categorical=(3, 2)).tolist() == model.labels_.tolist()
    with pytest.raises(InputError, match="like the fit's"):
        model.predict(FRAME, categorical=0)


def test_gamma_stays_as_in_kmodes():
    model = KPrototypes(2).fit([[0, "a"], [8, "b"], [None, "b"]], categorical=-1)
    assert model.gamma == clone(model).gamma == 2


@pytest.mark.parametrize(
    ("categorical", "message"),
    [
        (None, "positions of the categorical"),
        ([], "positions of the categorical"),
        ([0, 4], "from 0 to 3"),
        (["plan"], "positions of the categorical"),
        ([True, False, True, False], "positions of the categorical"),
        ([0, 0], "do not repeat"),
        (range(4), "Use KModes"),
        ([2], "Column 0 does not hold numbers"),
    ],
)
def test_a_bad_categorical(categorical, message):
    with pytest.raises(InputError, match=message):
        KPrototypes(2).fit(FRAME, categorical=categorical)


def test_init_needs_both_parts():
    with pytest.raises(InputError, match="two arrays"):
        KPrototypes(2, init=INIT[1]).fit(FRAME, categorical=LISTED)
