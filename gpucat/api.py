"""`gpucat.fit`: the way in for a person with a table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gpucat.errors import InputError, listing, suggestion
from gpucat.estimators import checks
from gpucat.estimators.base import Clusterer
from gpucat.estimators.latent_class import LatentClass
from gpucat.estimators.modes import FuzzyKModes, KModes
from gpucat.estimators.prototypes import KPrototypes
from gpucat.estimators.representatives import FrequencyKModes, PModes, SoftmaxKModes
from gpucat.estimators.weighted import WeightedKModes
from gpucat.tables.inputs import open_table

METHODS: dict[str, tuple[type[Clusterer], dict[str, Any]]] = {
    "auto": (FrequencyKModes, {}),
    "kmodes": (KModes, {}),
    "fkm": (FuzzyKModes, {}),
    "nfkm": (FuzzyKModes, {"separation": "anneal"}),
    "pmodes": (PModes, {}),
    "ng": (PModes, {"p": 1}),
    "san": (PModes, {"p": "all"}),
    "mkm_nof": (SoftmaxKModes, {}),
    "mkm_ndm": (FrequencyKModes, {}),
    "mwkm": (WeightedKModes, {"weighting": "mixed"}),
    "nwkm": (WeightedKModes, {"weighting": "match"}),
    "chan_wkm": (WeightedKModes, {"weighting": "cluster"}),
    "ewkm": (WeightedKModes, {"weighting": "entropy"}),
    "huang_wkm": (WeightedKModes, {"weighting": "global"}),
    "latent_class": (LatentClass, {}),
    "kprototypes": (KPrototypes, {}),
}


def fit(
    X: Any,
    n_clusters: int | str | Sequence[int] = "auto",
    *,
    method: str = "auto",
    device: str = "auto",
    columns: Any = None,
    exclude: Any = None,
    merge_case: bool = False,
    sample_weight: Any = None,
    **params: Any,
) -> Clusterer:
    """Cluster the rows of an array, a data frame or a file, and return the fitted estimator.

    `columns` and `exclude` choose columns by name or position, and `merge_case` joins
    categories that differ only by case. `params` go to the method's estimator, with
    `random_state=0` and `prepare=True` unless they say otherwise.
    """
    estimator = make_estimator(method, n_clusters=n_clusters, device=device, **params)
    table = open_table(X).select(columns, exclude)
    if checks.switch("merge_case", merge_case):
        table = replace(table, merge_case=True)
    return estimator.fit(table, sample_weight=sample_weight)


def make_estimator(method: str, **params: Any) -> Clusterer:
    kind, presets = METHODS[checks.one_of("method", method, METHODS)]
    known = kind().get_params()
    for name in params.keys() - known.keys():
        raise InputError(
            f"method={method!r} has no parameter {name!r}.{suggestion(name, known)} It takes "
            f"{listing(known, 30)}."
        )
    return kind(**{"random_state": 0, "prepare": True, **presets, **params})
