"""`gpucat.load`: a saved estimator, whole again."""

from gpucat.api import METHODS
from gpucat.estimators.base import Clusterer
from gpucat.storage.document import Saved
from gpucat.storage.faults import UnknownError
from gpucat.storage.files import PathLike, read_model

_ESTIMATORS = {kind.__name__: kind for kind, _ in METHODS.values()}


def load(path: PathLike) -> Clusterer:
    """The fitted estimator that `save` or `gpucat fit --model` wrote. No code in the file runs.

    A file that is damaged, from a newer version or not a model raises `InputError`.
    """
    return read_model(path, _build)


def _build(saved: Saved) -> Clusterer:
    if saved.estimator not in _ESTIMATORS:
        raise UnknownError(f"the estimator {saved.estimator!r:.60}")
    estimator = _ESTIMATORS[saved.estimator]()
    for name in sorted(saved.parameters.keys() - estimator.get_params().keys()):
        raise UnknownError(f"the parameter {name!r:.60}")
    estimator.set_params(**saved.parameters).set_output(transform=saved.output)
    estimator._unpack(saved.model, saved.labels)
    return estimator
