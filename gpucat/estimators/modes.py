"""Estimators whose clusters are one category per column."""

from collections.abc import Sequence
from dataclasses import dataclass

from gpucat.estimators.base import Clusterer
from gpucat.rules.modes import ModeRule
from gpucat.rules.rule import Rule


@dataclass(repr=False, eq=False, kw_only=True)
class KModes(Clusterer):
    """k-modes: a row costs the number of columns in which it differs from its cluster's mode.

    The parameters and attributes that all estimators share are in docs/reference.md.

    >>> rows = [list(word) for word in ["aap", "aaq", "abp", "bbr", "bcr", "ccr"]]
    >>> KModes(2, init="cao").fit(rows).cost_
    4.0
    """

    def _stages(self) -> Sequence[Rule]:
        return [ModeRule()]
