"""Each contender's whole call, from the user's table to labels. Imports wait for the call."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

# The mixed table's first columns hold categories. GAMMA is kmodes' own choice for its numbers.
CATEGORICAL, GAMMA = 14, 0.5
K_RANGE = range(2, 16)


@dataclass(frozen=True)
class Side:
    package: str  # as pip names it
    modules: tuple[str, ...]  # imported before any clock starts
    labels: Callable[..., Any]  # (table, k) to labels, or to whatever its case's judge takes
    warm_up_cells: int = 2_000_000

    @property
    def is_ours(self) -> bool:
        return self.package == "gpucat"


def _gpucat_kmodes(table: Any, k: int, **params: Any) -> Any:
    from gpucat import KModes

    return KModes(k, random_state=0, **params).fit(table).labels_


def _gpucat_fit(table: Any, k: int, **params: Any) -> Any:
    import gpucat

    return gpucat.fit(table, k, **params).labels_


def _kmodes(table: Any, k: int, random_state: int = 0, **params: Any) -> Any:
    from kmodes.kmodes import KModes

    return KModes(k, random_state=random_state, **params).fit(table).labels_


def _kluster_fudge(table: Any, k: int) -> Any:
    from kluster_fudge import KModes

    return KModes(n_clusters=k, n_init=1, init_method="cao").fit_predict(table)


def _faster_kmodes(table: Any, k: int) -> Any:
    from FasterKModes import FasterKModes
    from joblib import cpu_count

    model = FasterKModes(
        n_clusters=k, init="cao", n_init=1, n_jobs=cpu_count(), print_log=False, use_simd=True,
        random_state=0,
    )  # fmt: skip
    model.fit(table)
    return model.predict(table)


def _one_hot_kmeans(table: Any, k: int, random_state: int = 0, n_init: int = 1) -> Any:
    from sklearn.cluster import KMeans
    from sklearn.preprocessing import OneHotEncoder

    one_hot = OneHotEncoder(sparse_output=False, dtype="float32").fit_transform(table)
    return KMeans(k, n_init=n_init, random_state=random_state).fit(one_hot).labels_


def _fitted_stepmix(table: Any, k: int, random_state: int = 0) -> Any:
    from stepmix.stepmix import StepMix

    model = StepMix(k, measurement="categorical", random_state=random_state, progress_bar=0)
    model.fit(table)
    return model


def _stepmix(table: Any, k: int, random_state: int = 0) -> Any:
    return _fitted_stepmix(table, k, random_state).predict(table)


def _gpucat_mixture(table: Any, k: int) -> Any:
    from gpucat import LatentClass

    model = LatentClass(k, random_state=0).fit(table)
    joint = np.zeros((model.n_clusters_, table.shape[1], int(table.max()) + 1))
    for j, codes in enumerate(model.categories_):
        joint[:, j, codes.astype(int)] = model.weights_[:, None] * model.frequencies_[j]
    return joint


def _stepmix_mixture(table: Any, k: int) -> Any:
    found = _fitted_stepmix(table, k).get_parameters()
    shares = found["measurement"]["pis"].reshape(k, table.shape[1], -1)
    return found["weights"][:, None, None] * shares


def _gpucat_prototypes(table: Any, k: int) -> Any:
    from gpucat import KPrototypes

    model = KPrototypes(k, categorical=range(CATEGORICAL), gamma=GAMMA, scale=False, random_state=0)
    return model.fit(table).labels_


def _kmodes_prototypes(table: Any, k: int, **params: Any) -> Any:
    from kmodes.kprototypes import KPrototypes

    model = KPrototypes(k, gamma=GAMMA, random_state=0, **params)
    return model.fit(table, categorical=list(range(CATEGORICAL))).labels_


def _gpucat_choice(table: Any, k: int) -> Any:
    """It is not told k."""
    import gpucat

    return gpucat.choose_k(table, K_RANGE).model.labels_


_ours = partial(Side, "gpucat", ("gpucat.estimators.api",))
_slow = partial(Side, warm_up_cells=50_000)
_slow_prototypes = partial(Side, "kmodes", ("kmodes.kprototypes",), warm_up_cells=5_000)

CAO, SEARCH = "gpucat KModes, Cao", "gpucat KModes, search"
NDM, DEFAULT = "gpucat.fit, mkm_ndm", "gpucat.fit, default"
KMODES, KMODES_RANDOM = "kmodes, Cao", "kmodes, 10 random starts"
KMEANS, STEPMIX = "one-hot KMeans", "StepMix"
MIXTURE, STEPMIX_MIXTURE = "gpucat LatentClass", "StepMix, fit alone"
PROTOTYPES, CHOICE = "gpucat KPrototypes", "gpucat.choose_k, 2 to 15"
KPROTOTYPES, KPROTOTYPES_ONCE = "kmodes KPrototypes, 10 starts", "kmodes KPrototypes, 1 start"
FASTER_KMODES, KLUSTER_FUDGE = "FasterKModes, Cao", "kluster-fudge, Cao"
KMODES_PEERS = (FASTER_KMODES, KLUSTER_FUDGE, KMODES)

SIDES = {
    CAO: _ours(partial(_gpucat_kmodes, init="cao", tol=0)),
    SEARCH: _ours(_gpucat_kmodes),
    NDM: _ours(partial(_gpucat_fit, method="mkm_ndm")),
    DEFAULT: _ours(_gpucat_fit),
    FASTER_KMODES: Side("FasterKModes", ("FasterKModes", "joblib"), _faster_kmodes),
    KLUSTER_FUDGE: Side("kluster-fudge", ("kluster_fudge",), _kluster_fudge),
    KMODES: _slow("kmodes", ("kmodes.kmodes",), partial(_kmodes, init="Cao", n_init=1)),
    KMODES_RANDOM: _slow(
        "kmodes", ("kmodes.kmodes",), partial(_kmodes, init="random", n_init=10, n_jobs=-1)
    ),
    KMEANS: Side("scikit-learn", ("sklearn.cluster", "sklearn.preprocessing"), _one_hot_kmeans),
    STEPMIX: _slow("stepmix", ("stepmix.stepmix",), _stepmix),
    MIXTURE: _ours(_gpucat_mixture),
    STEPMIX_MIXTURE: _slow("stepmix", ("stepmix.stepmix",), _stepmix_mixture),
    PROTOTYPES: _ours(_gpucat_prototypes),
    KPROTOTYPES: _slow_prototypes(partial(_kmodes_prototypes, n_jobs=-1)),
    KPROTOTYPES_ONCE: _slow_prototypes(partial(_kmodes_prototypes, n_init=1)),
    CHOICE: _ours(_gpucat_choice),
}

PEERS = tuple(dict.fromkeys(side.package for side in SIDES.values() if not side.is_ours))
