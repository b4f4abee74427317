"""The functions that return estimators: `fit`, `choose_k` and `load`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from gpucat import checks
from gpucat.atomic import PathLike
from gpucat.errors import InputError, listing, suggestion
from gpucat.estimators.base import Clusterer
from gpucat.estimators.latent_class import LatentClass
from gpucat.estimators.modes import FuzzyKModes, KModes
from gpucat.estimators.prototypes import KPrototypes
from gpucat.estimators.representatives import FrequencyKModes, PModes, SoftmaxKModes
from gpucat.estimators.weighted import WeightedKModes
from gpucat.explain.k_choice import KChoice
from gpucat.readers.inputs import open_table
from gpucat.storage.archive import UnknownError
from gpucat.storage.document import Saved
from gpucat.storage.files import read_model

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
_ESTIMATORS = {kind.__name__: kind for kind, _ in METHODS.values()}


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


@dataclass(frozen=True, repr=False)
class Selection(KChoice):
    """A choice of k with its fitted `model`. `models[k]` fits any other k when first asked for."""

    model: Clusterer
    models: Mapping[int, Clusterer]


def choose_k(X: Any, k_range: Iterable[int] = range(2, 11), **params: Any) -> Selection:
    """Choose the number of clusters among `k_range`. `params` are those of `gpucat.fit`.

    BIC tends to find too few latent classes and AIC too many, so `best` is the k with the best
    silhouette between their two answers. Print the result to see the scores.
    """
    if not isinstance(k_range, Iterable) or isinstance(k_range, str):
        checks.refuse("k_range", k_range, "several numbers of clusters, such as range(2, 11)")
    candidates = sorted({checks.whole_number("k_range", k) for k in k_range})
    if len(candidates) < 2 or "n_clusters" in params or not isinstance(params.get("init", ""), str):
        raise InputError(
            "choose_k needs a choice: give two or more values in k_range, and neither n_clusters "
            "nor starting rows."
        )
    model = fit(X, candidates, **params)
    choice = model.k_choice_
    assert choice is not None
    models = _Models(candidates, partial(fit, X, **params), {choice.best: model})
    return Selection(**vars(choice), model=model, models=models)


class _Models(Mapping[int, Clusterer]):
    def __init__(
        self, ks: Sequence[int], fit_with: Callable[[int], Clusterer], fitted: dict[int, Clusterer]
    ) -> None:
        self._ks, self._fit_with, self._fitted = ks, fit_with, fitted

    def __getitem__(self, k: int) -> Clusterer:
        if k not in self:
            raise KeyError(k)
        if k not in self._fitted:
            self._fitted[k] = self._fit_with(k)
        return self._fitted[k]

    def __contains__(self, k: object) -> bool:
        return k in self._ks

    def __iter__(self) -> Iterator[int]:
        return iter(self._ks)

    def __len__(self) -> int:
        return len(self._ks)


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
