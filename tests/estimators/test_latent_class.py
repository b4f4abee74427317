import numpy as np
import pytest
from stepmix import StepMix

from gpucat import LatentClass, datasets
from tests.support import real, rows


def test_one_class_by_hand():
    model = LatentClass(1).fit(rows("ap ap ap bq"))
    log_likelihood = 2 * (3 * np.log(3 / 4) + np.log(1 / 4))
    assert model.log_likelihood_ == pytest.approx(log_likelihood)
    assert model.aic() == pytest.approx(2 * 2 - 2 * log_likelihood)
    assert model.bic() == pytest.approx(2 * np.log(4) - 2 * log_likelihood)
    assert model.bic(rows("ap bp")) == pytest.approx(2 * np.log(2) - 2 * np.log(27 / 256))
    assert model.transform(rows("zp"))[0, 0] == pytest.approx(-np.log(3 / 4))


@pytest.mark.filterwarnings("ignore:::stepmix")
def test_against_stepmix(each_kernel):
    X = datasets.make_census_like(3000, k=3, seed=1)[0][:, :25]
    X = np.column_stack([np.unique(column, return_inverse=True)[1] for column in X.T])
    peer = StepMix(3, measurement="categorical", n_init=2, random_state=0, progress_bar=0).fit(X)
    model = LatentClass(3, random_state=0, tol=1e-6, max_iter=500).fit(X)
    # Smoothing with one row costs a few nats of the 50,000.
    assert model.log_likelihood_ == pytest.approx(peer.score(X) * len(X), rel=1e-4)
    np.testing.assert_allclose(sorted(model.weights_), sorted(peer.weights_), atol=0.005)


def test_the_posterior_is_bayes_rule():
    X, k = real("heart_cleveland")
    model = LatentClass(k, random_state=0).fit(X)
    joint = np.exp(-model.transform(X))
    np.testing.assert_allclose(model.predict_proba(X), joint / joint.sum(axis=1, keepdims=True))
    assert model.log_likelihood_ == pytest.approx(np.log(joint.sum(axis=1)).sum())
    assert model.bic(X) == pytest.approx(model.bic())
