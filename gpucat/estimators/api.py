"""The functions that a person calls: `fit`, `inspect`, `choose_k` and `load`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from gpucat import checks
from gpucat.atomic import PathLike
from gpucat.codebook.view import CodebookView
from gpucat.errors import InputError
from gpucat.estimators.base import Clusterer
from gpucat.estimators.docstrings import with_shared_text
from gpucat.estimators.latent_class import LatentClass
from gpucat.estimators.modes import FuzzyKModes, KModes
from gpucat.estimators.prototypes import KPrototypes
from gpucat.estimators.representatives import FrequencyKModes, PModes, SoftmaxKModes
from gpucat.estimators.weighted import WeightedKModes
from gpucat.explain.k_choice import KChoice
from gpucat.model.fit import inspect as inspect_table
from gpucat.model.instructions import ColumnChoices
from gpucat.model.methods import make_method
from gpucat.model.options import Method
from gpucat.readers.files.options import ReadOptions
from gpucat.readers.inputs import open_table
from gpucat.storage.document import Saved
from gpucat.storage.files import read_model

_ESTIMATORS: dict[str, type[Clusterer]] = {
    kind.__name__: kind
    for kind in (
        KModes, FuzzyKModes, PModes, SoftmaxKModes, FrequencyKModes, WeightedKModes, LatentClass,
        KPrototypes,
    )
}  # fmt: skip


@with_shared_text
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
    codebook: Any = None,
    roles: Mapping[Any, str] | None = None,
    weight: str | int | None = None,
    describe: Any = None,
    sep: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    na: Any = (),
    sheet: str | int | None = None,
    decimal: str | None = None,
    **params: Any,
) -> Clusterer:
    """Cluster the rows of a table, with defaults that suit a raw export.

    Parameters
    ----------
    X : table of n rows
        An array, a list of rows, a data frame, a file's path, or another input that
        docs/input.md lists.
    n_clusters : int, sequence of int or "auto", default="auto"
        The number of clusters, or the numbers to choose among. "auto" is 2 to 10.
    method : str, default="auto"
        A name from docs/methods.md, such as "kmodes" or "latent_class". "auto" is the one that
        finds the best clusters, and may change between versions.
    device : str, default="auto"
        "cpu", "cuda" or "cuda:N". "auto" takes a GPU only for a very large table.
    {columns}
    sample_weight : (n,) array of float, optional
        An integer weight is that many copies of the row.
    **params
        Parameters of the method's estimator, with `random_state=0`, `prepare=True` and
        `missing="auto"` unless they say otherwise.

    Returns
    -------
    estimator
        The method's estimator, fitted.

    Examples
    --------
    >>> rows = [list(word) for word in ["aap", "aaq", "abp", "bbr", "bcr", "ccr"]]
    >>> fit(rows, 2).cluster_sizes_
    array([3, 3])
    """
    bootstrap = params.pop("bootstrap", None)  # from choose_k
    estimator = _estimator_of(make_method(method, n_clusters=n_clusters, device=device, **params))
    reading = ReadOptions(sep, encoding, header, na, sheet, decimal, merge_case)
    choices = ColumnChoices(codebook, columns, exclude, roles, weight, describe, reading)
    table, instructions = choices.applied_to(open_table(X, **choices.how_to_read))
    return estimator._fit(
        table, sample_weight, None, instructions=instructions, bootstrap=bootstrap
    )


@with_shared_text
def inspect(
    X: Any,
    *,
    columns: Any = None,
    exclude: Any = None,
    merge_case: bool = False,
    codebook: Any = None,
    roles: Mapping[Any, str] | None = None,
    weight: str | int | None = None,
    describe: Any = None,
    sep: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    na: Any = (),
    sheet: str | int | None = None,
    decimal: str | None = None,
) -> CodebookView:
    """Infer a table's codebook, as `fit` would: what each column is, and why.

    Parameters
    ----------
    X : table of n rows
        As for `fit`.
    {columns}

    Returns
    -------
    mapping of str to column
        Each column has `role`, `reason`, `levels` and `label`. Print the codebook, or `save` it,
        edit the file, and pass that to `fit`.

    Examples
    --------
    >>> book = inspect({"q1": ["Agree", "Disagree", "Neutral", "Agree"], "q2": list("abab")})
    >>> book["q1"].role, book["q1"].levels
    ('ordinal', ['Disagree', 'Neutral', 'Agree'])
    """
    reading = ReadOptions(sep, encoding, header, na, sheet, decimal, merge_case)
    choices = ColumnChoices(codebook, columns, exclude, roles, weight, describe, reading)
    table, instructions = choices.applied_to(open_table(X, **choices.how_to_read))
    return inspect_table(table, instructions)


def _estimator_of(method: Method) -> Clusterer:
    return _ESTIMATORS[method.name](**method.parameters())


@dataclass(frozen=True, repr=False)
class Selection(KChoice):
    """A choice of k, with the fitted models.

    Attributes
    ----------
    best, runners_up, has_structure, reason, scores
        As in an estimator's `k_choice_`.
    model : estimator
        The fit with `best` clusters.
    models : mapping of int to estimator
        The fit for each k. Any but `best` is made when it is first asked for.
    """

    model: Clusterer
    models: Mapping[int, Clusterer]


def choose_k(
    X: Any, k_range: Iterable[int] = range(2, 11), *, bootstrap: int = 0, **params: Any
) -> Selection:
    """Choose the number of clusters, and fit a model with it.

    `best` is the k at which the fit abruptly stops improving, or else the one with the best
    silhouette of those that fit well. With `method="latent_class", smoothing=0` the scores are the
    fit table of latent class analysis, and `best` has the lowest BIC. Print the result to see them.

    Parameters
    ----------
    X : table of n rows
        As for `fit`.
    k_range : iterable of int, default=range(2, 11)
        Two or more numbers of clusters.
    bootstrap : int, default=0
        For the fit table: the draws of the likelihood-ratio test of each k against k - 1.
    **params
        Other arguments of `fit`.

    Returns
    -------
    Selection
        It has `best`, `runners_up`, `reason`, `has_structure` and `scores`, and the fitted `model`.
    """
    if not isinstance(k_range, Iterable) or isinstance(k_range, str):
        checks.refuse("k_range", k_range, "several numbers of clusters, such as range(2, 11)")
    candidates = sorted({checks.whole_number("k_range", k) for k in k_range})
    if len(candidates) < 2 or "n_clusters" in params or not isinstance(params.get("init", ""), str):
        raise InputError(
            "choose_k needs a choice: give two or more values in k_range, and neither n_clusters "
            "nor starting rows or a model in init."
        )
    model = fit(X, candidates, bootstrap=bootstrap, **params)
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
    """Open a model file. No code in the file runs.

    Parameters
    ----------
    path : str or path
        A file that an estimator's `save` or `gpucat fit --model` wrote.

    Returns
    -------
    estimator
        The fitted estimator, as it was saved.

    Raises
    ------
    InputError
        If the file is damaged, from a newer version or not a model.
    """
    return read_model(path, _build)


def _build(saved: Saved) -> Clusterer:
    estimator = _estimator_of(saved.model.method).set_output(transform=saved.output)
    estimator._unpack(saved.model, saved.labels)
    return estimator
