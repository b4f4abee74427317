"""k-prototypes, the one method that also decides which columns stay numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from gpucat import checks
from gpucat.arrays import HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.infer import Inference
from gpucat.codebook.options import CodebookOptions, Instructions
from gpucat.codebook.prepare import MOST_PLAIN_VALUES, are_codes, numbers_in
from gpucat.errors import InputError
from gpucat.model.options import Method
from gpucat.readers.table import Table
from gpucat.readers.values import looks_blank
from gpucat.rules.counts import Marginals
from gpucat.rules.modes import ModeRule, balancing_gamma
from gpucat.rules.rule import Rule
from gpucat.sources.source import Source
from gpucat.text import counted


@dataclass(repr=False, eq=False, kw_only=True)
class KPrototypesMethod(Method):
    name: ClassVar[str] = "KPrototypes"
    categorical: Any = None
    gamma: float | str = "auto"
    scale: bool = True

    def stages(self, k: int) -> Sequence[Rule]:
        checks.number_or_auto("gamma", self.gamma)
        return [ModeRule()]

    def codebook_options(self, table: Table, instructions: Instructions) -> CodebookOptions:
        options = super().codebook_options(table, instructions)
        if self.categorical is None:
            is_number = partial(_holds_numbers, table, options.prepare)
        else:
            is_number = partial(_is_unlisted, frozenset(_positions(self.categorical, table)))
        scale = checks.switch("scale", self.scale)
        return replace(
            options,
            is_number=is_number,
            are_numbers_given=self.categorical is not None,
            scale_numbers=scale,
        )

    def marginals(
        self, inference: Inference, source: Source, options: CodebookOptions
    ) -> Marginals:
        marginals = super().marginals(inference, source, options)
        gamma = self._gamma(inference.codebook, marginals)
        return replace(marginals, column_weights=marginals.column_weights * gamma, gamma=gamma)

    def _gamma(self, codebook: Codebook, marginals: Marginals) -> float:
        if not isinstance(self.gamma, str):
            return float(self.gamma)
        variances = [1.0 if self.scale else n.deviation**2 for n in codebook.numeric if n.deviation]
        return balancing_gamma(marginals, variances)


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
