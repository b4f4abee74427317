"""Estimators whose clusters weigh several categories per column."""

from dataclasses import dataclass
from typing import Any, ClassVar

from gpucat.estimators.base import Clusterer
from gpucat.estimators.docstrings import with_shared_text
from gpucat.model.methods import FrequencyKModesMethod, PModesMethod, SoftmaxKModesMethod
from gpucat.model.options import Method


@with_shared_text
@dataclass(repr=False, eq=False, kw_only=True)
class PModes(Clusterer):
    """A cluster keeps the frequencies of each column's `p` commonest categories.

    These rules do not descend their objective, so a fit may end in a cycle, with `converged_`
    false.

    Parameters
    ----------
    {n_clusters}
    p : int or "all", default=1
        1 is Ng's rule, and "all" is San's.
    fuzziness : float, default=1.0
        Above 1, each row is shared among the clusters; see `predict_proba`.
    separation : float, sequence of float or "anneal", default=0.0
        As for `KModes`, but below 1, and only with `p=1` and `fuzziness=1`.
    {parameters}

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> rows = [list(word) for word in ["aap", "aaq", "abp", "bbr", "bcr", "ccr"]]
    >>> PModes(2, p=2, init=[rows[0], rows[4]]).fit(rows).labels_
    array([0, 0, 0, 1, 1, 1], dtype=int32)
    """

    _method_class: ClassVar[type[Method]] = PModesMethod
    p: int | str = PModesMethod.p
    fuzziness: float = PModesMethod.fuzziness
    separation: Any = PModesMethod.separation


@with_shared_text
@dataclass(repr=False, eq=False, kw_only=True)
class SoftmaxKModes(Clusterer):
    """MKM_NOF: a cluster weighs each column's categories by a softmax of their counts.

    Parameters
    ----------
    {n_clusters}
    temperature : float or "auto", default="auto"
        A low one approaches k-modes. "auto" is 0.06 / k; the paper uses 0.03.
    fuzziness : float, default=1.0
        Above 1, each row is shared among the clusters; see `predict_proba`.
    {parameters}

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> rows = [list(word) for word in ["aap", "aaq", "abp", "bbr", "bcr", "ccr"]]
    >>> SoftmaxKModes(2, init=[rows[0], rows[4]]).fit(rows).labels_
    array([0, 0, 0, 1, 1, 1], dtype=int32)
    """

    _method_class: ClassVar[type[Method]] = SoftmaxKModesMethod
    temperature: float | str = SoftmaxKModesMethod.temperature
    fuzziness: float = SoftmaxKModesMethod.fuzziness


@with_shared_text
@dataclass(repr=False, eq=False, kw_only=True)
class FrequencyKModes(Clusterer):
    """MKM_NDM: k-means on the one-hot table, without ever building that table.

    Parameters
    ----------
    {n_clusters}
    fuzziness : float, default=1.0
        Above 1, each row is shared among the clusters; see `predict_proba`.
    {parameters}

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> rows = [list(word) for word in ["aap", "aaq", "abp", "bbr", "bcr", "ccr"]]
    >>> FrequencyKModes(2, init=[rows[0], rows[4]]).fit(rows).labels_
    array([0, 0, 0, 1, 1, 1], dtype=int32)
    """

    _method_class: ClassVar[type[Method]] = FrequencyKModesMethod
    fuzziness: float = FrequencyKModesMethod.fuzziness
