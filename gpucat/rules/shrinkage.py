"""The default's rule: latent classes that use order, and in which a column of noise drops out."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gpucat.arrays import HostArray
from gpucat.rules.counts import Counts, Marginals
from gpucat.rules.latent_class import class_shares
from gpucat.rules.rule import RawCosts, Rule
from gpucat.rules.steps import Steps, steps_of

_STRENGTHS = 4.0 ** np.arange(9)


@dataclass(frozen=True, kw_only=True)
class ShrunkClassRule(Rule):
    """Each column's probabilities are drawn toward its overall shares by a prior of its own.

    A weak prior fits closely, but pays Laplace's price for the freedom. Each column takes the
    strength with the lowest sum, so the objective approximates minus the log evidence, and no
    sweep raises it. The counts may hold `n_models` models abreast.
    """

    softmax: ClassVar[bool] = True
    n_models: int = 1

    def raw_costs(self, counts: Counts) -> RawCosts:
        steps = steps_of(counts.marginals)
        wide, layout, k = steps.marginals, steps.marginals.layout, len(counts) // self.n_models
        values = _observed(steps, counts).reshape(k, self.n_models, -1)
        prices = _prices(wide, k, counts.weights.sum() / wide.row_weight / len(counts))
        best = _best_strengths(wide, values, prices)
        strengths = np.where(counts.fresh.reshape(k, -1, 1), 1.0, _STRENGTHS[best])
        gains = _log_ratios(wide, values, layout.total(values), strengths)
        divergences = -strengths * layout.total(gains * wide.shares)
        penalties = divergences.sum(axis=0) + np.take_along_axis(prices, best, axis=0)
        penalties = wide.row_weight * (penalties * wide.column_weights).sum(axis=1)
        priors = class_shares(counts)
        return RawCosts(_costs(steps, gains), penalties.sum(), -np.log(priors), {"priors": priors})


@dataclass(frozen=True, kw_only=True)
class FirmClassRule(Rule):
    """The same costs with the weakest prior, hard labels and equal shares: no class fades away."""

    def raw_costs(self, counts: Counts) -> RawCosts:
        steps = steps_of(counts.marginals)
        wide, layout = steps.marginals, steps.marginals.layout
        values = _observed(steps, counts)
        gains = _log_ratios(wide, values, layout.total(values), np.ones(layout.n_columns))
        penalty = -wide.row_weight * (gains * wide.shares * wide.slot_weights).sum()
        priors = np.full(len(counts), 1 / len(counts))
        return RawCosts(_costs(steps, gains), penalty, -np.log(priors), {"priors": priors})


def _observed(steps: Steps, counts: Counts) -> HostArray:
    """The wider table's counts, in observations."""
    row_weights = np.where(counts.fresh, 1, counts.marginals.row_weight)
    return steps.counts(counts.values) / row_weights[:, None]


def _costs(steps: Steps, gains: HostArray) -> HostArray:
    shares = steps.marginals.shares
    return steps.costs(-gains.reshape(-1, len(shares)) - np.log(np.where(shares > 0, shares, 1.0)))


def _prices(wide: Marginals, k: int, rows_per_class: float) -> HostArray:
    """(strengths, columns). A category that a class will seldom see is only part of a parameter."""
    seen = -np.expm1(-wide.shares * rows_per_class)
    n_free = wide.layout.total(seen * (1 - wide.shares))
    return k * n_free / 2 * np.log1p(rows_per_class / _STRENGTHS)[:, None]


def _best_strengths(wide: Marginals, values: HostArray, prices: HostArray) -> HostArray:
    """(models, columns): indices into the strengths."""
    layout, held = wide.layout, np.flatnonzero(wide.shares > 0)
    shares, strengths = wide.shares[held], _STRENGTHS[:, None, None]
    # With t = C/g + strength, the gain is Σ g t ln t, less the same of the cluster's size.
    ratios, by_slot = values[..., held] / shares, np.zeros((len(strengths), *values.shape[1:]))
    for gains, strength in zip(by_slot, _STRENGTHS, strict=True):
        gains[:, held] = shares * _summed_x_log_x(ratios + strength)
    of_sizes = _summed_x_log_x(layout.total(values)[:, None] + strengths)
    gains = layout.total(by_slot) - of_sizes * layout.total(wide.shares)
    return np.argmin(np.round(prices[:, None] - gains, 4), axis=0)


def _summed_x_log_x(values: HostArray) -> HostArray:
    return np.einsum("k...,k...->...", values, np.log(values))


def _log_ratios(
    wide: Marginals, values: HostArray, sizes: HostArray, strengths: HostArray
) -> HostArray:
    """log(p / g), and 0 for a category that no row holds."""
    spread, is_held = wide.layout.spread, wide.shares > 0
    ratios = (values / np.where(is_held, wide.shares, 1) + spread(strengths)) / spread(
        sizes + strengths
    )
    return np.log(ratios) * is_held
