"""Rules that learn a weight for each column.

Bai, Liang, Dang and Cao, on attribute weighting: MWKM, and its baselines by Huang, Chan and Jing.
λ weighs a column's mismatches, and σ its matches.
"""

from dataclasses import dataclass

import numpy as np

from gpucat.arrays import HostArray
from gpucat.rules.counts import Counts, Marginals
from gpucat.rules.modes import mismatch_costs
from gpucat.rules.rule import RawCosts, Rule, SeparatingRule, x_log_x


def share(losses: HostArray, beta: float, allowed: HostArray) -> HostArray:
    """Weights that sum to 1 over the allowed columns, in proportion to `losses^(-1/(β-1))`.

    Columns that lose nothing split all the weight.
    """
    losses = np.where(allowed, losses, np.inf)
    lowest, is_free = losses.min(axis=-1, keepdims=True), losses <= 0
    ratios = np.where(is_free, 1.0, np.maximum(lowest, 0) / np.where(is_free, 1.0, losses))
    powers = ratios ** (1 / (beta - 1))
    return powers / powers.sum(axis=-1, keepdims=True)


def _even_if_fresh(weights: HostArray, counts: Counts) -> HostArray:
    in_play = counts.marginals.columns_in_play
    return np.where(counts.fresh[:, None], in_play / in_play.sum(), weights)


def _cluster_shares(cells: HostArray, smoothing: float, beta: float, counts: Counts) -> HostArray:
    losses = cells * counts.marginals.column_weights + smoothing
    return _even_if_fresh(share(losses, beta, counts.marginals.columns_in_play), counts)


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
        weights = share(
            losses, self.beta, is_lossy if is_lossy.any() else marginals.columns_in_play
        )
        powers = weights**self.beta
        return RawCosts(
            counts.layout.spread(powers) * mismatch_costs(modes, self.separation),
            penalty=s * powers.sum(),
            details={"modes": modes.slots, "feature_weights": weights},
        )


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
        weights = _cluster_shares(modes.miss, 0, self.beta, counts)
        costs = counts.layout.spread(weights**self.beta) * (1 - modes.one_hot)
        return RawCosts(costs, details={"modes": modes.slots, "feature_weights": weights})


@dataclass(frozen=True, kw_only=True)
class EntropyWeightRule(Rule):
    """EWKM: λ = softmax(-miss / s) over the columns."""

    smoothing: float

    def raw_costs(self, counts: Counts) -> RawCosts:
        marginals, modes = counts.marginals, counts.modes()
        losses = np.where(marginals.columns_in_play, modes.miss * marginals.column_weights, np.inf)
        scores = np.exp((losses.min(axis=1, keepdims=True) - losses) / self.smoothing)
        weights = _even_if_fresh(scores / scores.sum(axis=1, keepdims=True), counts)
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
        z, weights = modes.one_hot, _cluster_shares(modes.hit, 0, self.beta, counts)
        costs = 1 - z + z * counts.layout.spread(weights**self.beta)
        return RawCosts(costs, details={"modes": modes.slots, "match_weights": weights})


@dataclass(frozen=True, kw_only=True)
class MixedWeightRule(Rule):
    """MWKM: a mismatch costs 1 + λ^β, and a match σ^β."""

    beta: float
    smoothing: float
    match_smoothing: float

    def raw_costs(self, counts: Counts) -> RawCosts:
        modes, spread = counts.modes(), counts.layout.spread
        on_miss = _cluster_shares(modes.miss, self.smoothing, self.beta, counts)
        on_hit = _cluster_shares(modes.hit, self.match_smoothing, self.beta, counts)
        z, miss_powers, hit_powers = modes.one_hot, on_miss**self.beta, on_hit**self.beta
        return RawCosts(
            (1 - z) * (1 + spread(miss_powers)) + z * spread(hit_powers),
            penalty=self.smoothing * miss_powers.sum() + self.match_smoothing * hit_powers.sum(),
            details={"modes": modes.slots, "feature_weights": on_miss, "match_weights": on_hit},
        )
