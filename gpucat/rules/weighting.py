"""Rules that learn a weight for each column.

Bai, Liang, Dang and Cao, on attribute weighting: MWKM, and its baselines by Huang, Chan and Jing.
λ weighs a column's mismatches, and σ its matches. Both are held as logarithms: their powers can
be too small for a float, and still decide a row's cluster.
"""

from dataclasses import dataclass

import numpy as np

from gpucat.arrays import HostArray
from gpucat.kernels.cost_table import UNDERFLOW
from gpucat.kernels.cost_terms import CostTerms, log_of
from gpucat.rules.counts import Counts, Marginals, Modes
from gpucat.rules.modes import mismatch_costs
from gpucat.rules.rule import RawCosts, Rule, SeparatingRule, x_log_x


def _log_share(losses: HostArray, beta: float, allowed: HostArray) -> HostArray:
    """ln of weights that sum to 1 over the allowed columns, in proportion to `losses^(-1/(β-1))`.

    Columns that lose nothing split all the weight.
    """
    losses = np.where(allowed, losses, np.inf)
    lowest, is_free = losses.min(axis=-1, keepdims=True), losses <= 0
    ratios = np.where(is_free, 1.0, np.maximum(lowest, 0) / np.where(is_free, 1.0, losses))
    with np.errstate(divide="ignore"):
        return _log_softmax(np.log(ratios) / (beta - 1))


def _log_softmax(scores: HostArray) -> HostArray:
    """Of scores whose largest is 0. Sorted, so that equal weights are equal to the last bit."""
    others = np.exp(np.sort(scores, axis=-1)[..., :-1])
    return scores - np.log1p(others.sum(axis=-1, keepdims=True))


def _even_if_fresh(logs: HostArray, counts: Counts) -> HostArray:
    even = _log_softmax(np.where(counts.marginals.columns_in_play, 0.0, -np.inf))
    return np.where(counts.fresh[:, None], even, logs)


def _cluster_logs(cells: HostArray, smoothing: float, beta: float, counts: Counts) -> HostArray:
    losses = cells * counts.marginals.column_weights + smoothing
    return _even_if_fresh(_log_share(losses, beta, counts.marginals.columns_in_play), counts)


def _raw_costs(terms: CostTerms, modes: Modes, penalty: float, **logs: HostArray) -> RawCosts:
    """`logs` are those of the weights that the estimator shows."""
    counts, costs = modes.counts, terms.summed()
    details = {"modes": modes.slots} | {name: np.exp(values) for name, values in logs.items()}
    # Under even weights, as at a start, ties are true ones. The kernels settle those much faster.
    is_even = counts.fresh.all() and not np.ptp(counts.marginals.column_weights)
    is_safe = is_even and costs.max() > UNDERFLOW
    return RawCosts(costs, penalty, details=details, terms=None if is_safe else terms)


@dataclass(frozen=True, kw_only=True)
class GlobalWeightRule(SeparatingRule):
    """Huang's W-k-modes: one λ for all clusters. A `smoothing` of None is chosen from the table."""

    beta: float
    smoothing: float | None

    def raw_costs(self, counts: Counts) -> RawCosts:
        marginals, modes = counts.marginals, counts.modes(self.separation)
        s = _steady_smoothing(marginals) if self.smoothing is None else self.smoothing
        cells = modes.miss + self.separation * counts.sizes * modes.overall_share
        losses = cells[~counts.fresh].sum(axis=0) * marginals.column_weights + s
        # As printed, a column with no mismatches gets no weight.
        is_lossy = marginals.columns_in_play & (losses > 0)
        logs = _log_share(
            losses, self.beta, is_lossy if is_lossy.any() else marginals.columns_in_play
        )
        powers, mismatches = self.beta * logs, mismatch_costs(modes, self.separation)
        terms = CostTerms(counts.layout.spread(powers) + log_of(mismatches))
        return _raw_costs(terms, modes, s * np.exp(powers).sum(), feature_weights=logs)


def _steady_smoothing(marginals: Marginals) -> float:
    """The mismatches of an average column in one big cluster: enough to stop λ from cycling."""
    return marginals.weight * float(
        (1 - marginals.shares[marginals.mode])[marginals.columns_in_play].mean()
    )


@dataclass(frozen=True, kw_only=True)
class ClusterWeightRule(Rule):
    """Chan's WKM: a λ for each cluster."""

    beta: float

    def raw_costs(self, counts: Counts) -> RawCosts:
        modes = counts.modes()
        logs = _cluster_logs(modes.miss, 0, self.beta, counts)
        terms = CostTerms(counts.layout.spread(self.beta * logs) + log_of(1 - modes.one_hot))
        return _raw_costs(terms, modes, 0, feature_weights=logs)


@dataclass(frozen=True, kw_only=True)
class EntropyWeightRule(Rule):
    """EWKM: λ = softmax(-miss / s) over the columns. A λ that rounding loses counts as 0."""

    smoothing: float

    def raw_costs(self, counts: Counts) -> RawCosts:
        marginals, modes = counts.marginals, counts.modes()
        losses = np.where(marginals.columns_in_play, modes.miss * marginals.column_weights, np.inf)
        scores = (losses.min(axis=1, keepdims=True) - losses) / self.smoothing
        weights = np.exp(_even_if_fresh(_log_softmax(scores), counts))
        return RawCosts(
            counts.layout.spread(weights) * (1 - modes.one_hot),
            penalty=self.smoothing * x_log_x(weights).sum(),
            details={"modes": modes.slots, "feature_weights": weights},
        )


@dataclass(frozen=True, kw_only=True)
class MatchWeightRule(Rule):
    """NWKM: a match costs σ^β, and so least where the mode is most common."""

    beta: float

    def raw_costs(self, counts: Counts) -> RawCosts:
        modes = counts.modes()
        z, logs = modes.one_hot, _cluster_logs(modes.hit, 0, self.beta, counts)
        terms = CostTerms(counts.layout.spread(self.beta * logs) + log_of(z), whole=1 - z)
        return _raw_costs(terms, modes, 0, match_weights=logs)


@dataclass(frozen=True, kw_only=True)
class MixedWeightRule(Rule):
    """MWKM: a mismatch costs 1 + λ^β, and a match σ^β."""

    beta: float
    smoothing: float
    match_smoothing: float

    def raw_costs(self, counts: Counts) -> RawCosts:
        modes, spread = counts.modes(), counts.layout.spread
        on_miss = _cluster_logs(modes.miss, self.smoothing, self.beta, counts)
        on_hit = _cluster_logs(modes.hit, self.match_smoothing, self.beta, counts)
        z, miss_powers, hit_powers = modes.one_hot, self.beta * on_miss, self.beta * on_hit
        terms = CostTerms(np.where(z, spread(hit_powers), spread(miss_powers)), whole=1 - z)
        penalty = self.smoothing * np.exp(miss_powers) + self.match_smoothing * np.exp(hit_powers)
        return _raw_costs(
            terms, modes, penalty.sum(), feature_weights=on_miss, match_weights=on_hit
        )
