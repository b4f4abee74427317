"""`gpucat.choose_k`: how many clusters a table has."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from gpucat.api import fit
from gpucat.errors import InputError
from gpucat.estimators import checks
from gpucat.estimators.base import Clusterer
from gpucat.explain.k_choice import KChoice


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
