"""Estimators whose clusters are one category per column."""

from dataclasses import dataclass
from typing import Any, ClassVar

from gpucat.estimators.base import Clusterer
from gpucat.estimators.docstrings import with_shared_text
from gpucat.model.methods import FuzzyKModesMethod, KModesMethod
from gpucat.model.options import Method


@with_shared_text
@dataclass(repr=False, eq=False, kw_only=True)
class KModes(Clusterer):
    """k-modes: a row costs the number of columns in which it differs from its cluster's mode.

    Parameters
    ----------
    {n_clusters}
    separation : float, sequence of float or "anneal", default=0.0
        The weight of the between-cluster term, which steers modes away from categories that the
        whole table shares. A sequence runs in stages, and "anneal" is 0.9, 0.8 ... 0.
    {parameters}

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> rows = [list(word) for word in ["aap", "aaq", "abp", "bbr", "bcr", "ccr"]]
    >>> KModes(2, init="cao").fit(rows).cost_
    4.0
    """

    _method_class: ClassVar[type[Method]] = KModesMethod
    separation: Any = KModesMethod.separation


@with_shared_text
@dataclass(repr=False, eq=False, kw_only=True)
class FuzzyKModes(Clusterer):
    """Fuzzy k-modes, which shares each row among the clusters; see `predict_proba`.

    Parameters
    ----------
    {n_clusters}
    fuzziness : float, default=1.1
        At least 1, where memberships are hard.
    separation : float, sequence of float or "anneal", default=0.0
        As for `KModes`. Here "anneal" starts at 1.0, and is the algorithm NFKM.
    {parameters}

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> rows = [list(word) for word in ["aap", "aaq", "abp", "bbr", "bcr", "ccr"]]
    >>> FuzzyKModes(2, init=[rows[0], rows[4]]).fit(rows).labels_
    array([0, 0, 0, 1, 1, 1], dtype=int32)
    """

    _method_class: ClassVar[type[Method]] = FuzzyKModesMethod
    fuzziness: float = FuzzyKModesMethod.fuzziness
    separation: Any = FuzzyKModesMethod.separation
