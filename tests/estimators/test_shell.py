"""What the estimators add to the core: state, and scikit-learn's conventions."""

import inspect
import pickle

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

import gpucat
from gpucat import errors
from gpucat.model.fit import fit
from gpucat.model.methods import BY_ESTIMATOR, KModesMethod
from gpucat.readers.inputs import open_table
from tests.support import T, real


@pytest.mark.parametrize("name", BY_ESTIMATOR)
def test_an_estimator_has_the_parameters_of_its_method(name):
    assert inspect.signature(getattr(gpucat, name)) == inspect.signature(BY_ESTIMATOR[name])


def test_set_params_after_a_fit_affects_predict_save_and_pickle(tmp_path):
    model, gappy = gpucat.KModes(2, init="cao").fit(T), [["a", None, "p"]]
    assert model.predict(gappy).shape == (1,)
    model.set_params(missing="error", max_iter=7).save(tmp_path / "m.gpucat")
    for each in (model, gpucat.load(tmp_path / "m.gpucat"), pickle.loads(pickle.dumps(model))):
        assert each.max_iter == 7
        with pytest.raises(gpucat.InputError, match="missing='error'"):
            each.predict(gappy)


def test_a_parameter_that_predict_does_not_use_is_not_checked_there():
    model = gpucat.KModes(2, init="cao").fit(T).set_params(max_iter=-1)
    assert np.array_equal(model.predict(T), model.labels_)


@pytest.mark.parametrize("seed", [0, 1])
def test_no_seed_is_one_draw_from_numpys_global_state(seed):
    def labels(random_state):
        model = gpucat.KModes(7, init="random", n_init=1, random_state=random_state)
        return model.fit(real("zoo")[0]).labels_.tolist()

    before = np.random.get_state()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    first, second = labels(None), labels(None)
    np.random.set_state(before)  # noqa: NPY002
    assert first == labels(int(np.random.RandomState(seed).randint(2**31))) != second


def test_true_is_one_where_it_has_always_been_taken():
    model = gpucat.KModes(2, init="cao").fit(T)
    assert model.profile(top=True) == model.profile(top=1)
    for make in (gpucat.datasets.make_census_like, gpucat.datasets.make_subspace):
        assert np.array_equal(make(20, True, False)[0], make(20, 1, 0)[0])
    with pytest.raises(gpucat.InputError, match="n_clusters=True"):
        gpucat.KModes(True).fit(T)


def test_the_shell_gives_scikit_learns_warning_and_the_core_its_own():
    with pytest.warns(ConvergenceWarning, match="6 distinct rows") as caught:
        gpucat.KModes(7).fit(T)
    assert caught[0].filename == __file__
    with pytest.warns(errors.ConvergenceWarning, match="6 distinct rows"):
        fit(open_table(T), KModesMethod(7))
