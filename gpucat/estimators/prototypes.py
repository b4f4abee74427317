"""The estimator for tables that mix categories and numbers."""

from dataclasses import dataclass
from typing import Any, ClassVar

from gpucat.arrays import Array
from gpucat.estimators.base import Clusterer
from gpucat.estimators.docstrings import with_shared_text
from gpucat.model.model import Model
from gpucat.model.options import Method
from gpucat.model.prototypes import KPrototypesMethod


@with_shared_text
@dataclass(repr=False, eq=False, kw_only=True)
class KPrototypes(Clusterer):
    """Huang's k-prototypes: squared distance on numbers, plus `gamma` for each mismatch.

    `modes_` holds the means of the number columns.

    Parameters
    ----------
    {n_clusters}
    categorical : sequence of names, positions or bool, optional
        The category columns. By default they are all but those of a number type.
    gamma : float or "auto", default="auto"
        The cost of a mismatch. With "auto", a category column weighs about as much as a number.
    scale : bool, default=True
        Whether to divide numbers by their standard deviation, so that units do not matter.
    {parameters}

    Attributes
    ----------
    gamma_ : float
        The cost of a mismatch that was used.
    numeric_columns_ : list of str
        The columns that were taken as numbers.
    {attributes}

    Examples
    --------
    >>> rows = [["a", 1.0], ["a", 1.5], ["b", 8.0], ["b", 9.5]]
    >>> KPrototypes(2, init="cao").fit(rows).numeric_columns_
    ['x1']
    """

    _method_class: ClassVar[type[Method]] = KPrototypesMethod
    categorical: Any = KPrototypesMethod.categorical
    gamma: float | str = KPrototypesMethod.gamma
    scale: bool = KPrototypesMethod.scale

    def _unpack(self, model: Model, labels: Array) -> None:
        super()._unpack(model, labels)
        self.gamma_ = model.run.counts.marginals.gamma
        self.numeric_columns_ = [column.name for column in model.codebook.numeric]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = False
        return tags
