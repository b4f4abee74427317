"""The estimator for tables that mix categories and numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gpucat import checks
from gpucat.arrays import Array, HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.infer import CodebookOptions, Survey
from gpucat.codebook.prepare import MOST_PLAIN_VALUES, are_codes, numbers_in
from gpucat.engine.fitting import Model
from gpucat.errors import InputError
from gpucat.estimators.base import Clusterer
from gpucat.readers.table import Table
from gpucat.readers.values import looks_blank
from gpucat.rules.counts import Marginals
from gpucat.rules.modes import ModeRule, balancing_gamma
from gpucat.rules.rule import Rule
from gpucat.text import counted


@dataclass(repr=False, eq=False, kw_only=True)
class KPrototypes(Clusterer):
    """Huang's k-prototypes: squared distance on numbers, plus `gamma` for each mismatch.

    `categorical` gives the category columns by name, position or mask; by default they are all
    but those of a number type. With `scale`, numbers are divided by their standard deviation,
    so units do not matter. `gamma="auto"` lets a category column weigh about as much as a
    number; `gamma_` is the value used. `modes_` holds the means of the number columns.
    """

    categorical: Any = None
    gamma: float | str = "auto"
    scale: bool = True

    def _stages(self, k: int) -> Sequence[Rule]:
        checks.number_or_auto("gamma", self.gamma)
        return [ModeRule()]

    def _codebook_options(self, table: Table) -> CodebookOptions:
        options = super()._codebook_options(table)
        if self.categorical is None:
            is_number = partial(_holds_numbers, table, options.prepare)
        else:
            is_number = partial(_is_unlisted, frozenset(_positions(self.categorical, table)))
        scale = checks.switch("scale", self.scale)
        return replace(options, is_number=is_number, scale_numbers=scale)

    def _marginals(self, survey: Survey, options: CodebookOptions) -> Marginals:
        marginals = super()._marginals(survey, options)
        gamma = self._gamma(survey.codebook, marginals)
        return replace(marginals, column_weights=marginals.column_weights * gamma, gamma=gamma)

    def _gamma(self, codebook: Codebook, marginals: Marginals) -> float:
        if not isinstance(self.gamma, str):
            return float(self.gamma)
        variances = [1.0 if self.scale else n.deviation**2 for n in codebook.numeric if n.deviation]
        return balancing_gamma(marginals, variances)

    def _unpack(self, model: Model, labels: Array) -> None:
        super()._unpack(model, labels)
        self.gamma_ = model.run.counts.marginals.gamma
        self.numeric_columns_ = [column.name for column in model.codebook.numeric]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = False
        return tags


def _holds_numbers(table: Table, prepare: bool, position: int, values: HostArray) -> bool:
    if position in table.category_typed or (numbers := numbers_in(values)) is None:
        return False
    if prepare and are_codes(table.names[position], numbers):
        return False
    if prepare and len(values) > MOST_PLAIN_VALUES:  # they would otherwise be binned
        return True
    # A frame's text is text on purpose. A file or a bare array has no other type.
    is_typed = table.is_text or not table.has_names or values.dtype != object
    return is_typed or not any(isinstance(v, str) and not looks_blank(v) for v in values)


def _is_unlisted(categorical: frozenset[int], position: int, values: HostArray) -> bool:
    return position not in categorical


def _positions(categorical: Any, table: Table) -> list[int]:
    is_one = isinstance(categorical, str) or not hasattr(categorical, "__iter__")
    keys = [categorical] if is_one else list(categorical)
    if not (keys and all(isinstance(key, bool | np.bool_) for key in keys)):
        return table.locate(keys, "categorical")
    if len(keys) != len(table.names):
        raise InputError(
            f"categorical is a mask of length {len(keys)}, but the table has "
            f"{counted(len(table.names), 'column')}. Give one per column, or list names or "
            "positions."
        )
    return np.flatnonzero(keys).tolist()
