"""From (k, rows) costs to what each row adds to each cluster's counts, for 16 rows at a time."""

import math

import numpy as np

from gpucat.native.buffers import Buffer, Float, Floats, Floats2, Lanes
from gpucat.native.flow import span
from gpucat.native.kernel import Kernel
from gpucat.native.values import Value, Variable, full, maximum, minimum, multiply_add, where

ROWS = 16
_LN2 = math.log(2)
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest integer in a float's low bits
_EXP_TERMS = tuple(1 / math.factorial(power) for power in range(11, -1, -1))
_LOG_TERMS = tuple(2 / power for power in range(17, 0, -2))
_SQRT_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))


@Kernel
def softmax_shares(costs: Floats2, shares: Floats2, entropies: Floats) -> None:
    """softmax(-costs), and each row's Σ w ln w."""
    for top in span(0, costs.shape[1], ROWS):
        these, zeros = Lanes(top, ROWS), full(ROWS, 0, np.float64)
        lowest, total, entropy = _lowest(costs, these), Variable(zeros), Variable(zeros)
        for cluster in span(costs.shape[0]):
            gap = lowest - costs[cluster, these]
            shares[cluster, these] = affinity = _exp(gap)
            total += affinity
            entropy += affinity * gap
        entropies[these] = entropy / total - _log(total)
        _scale(shares, these, 1 / total)


@Kernel
def fuzzy_shares(costs: Floats2, fuzziness: Float, shares: Floats2) -> None:
    """Memberships to the power α: a·r / (Σa)^α, for r = lowest / cost and a = r^(1/(α-1))."""
    for top in span(0, costs.shape[1], ROWS):
        these, total = Lanes(top, ROWS), Variable(full(ROWS, 0, np.float64))
        lowest = maximum(_lowest(costs, these), 0)
        for cluster in span(costs.shape[0]):
            ratio = where(costs[cluster, these] > 0, lowest / costs[cluster, these], 1)
            affinity = where(ratio > 0, _exp(_log(ratio) * (1 / (fuzziness - 1))), 0)
            shares[cluster, these] = affinity * ratio
            total += affinity
        _scale(shares, these, _exp(_log(total) * -fuzziness))


def _lowest(costs: Buffer, these: Lanes) -> Value:
    lowest = Variable(costs[0, these])
    for cluster in span(costs.shape[0]):
        lowest.set(minimum(lowest, costs[cluster, these]))
    return lowest


def _scale(shares: Buffer, these: Lanes, factors: Value) -> None:
    for cluster in span(shares.shape[0]):
        shares[cluster, these] *= factors


# libm's exp and log take one number at a time. These series are good to 1e-13.
def _exp(x: Value) -> Value:
    """For x <= 0."""
    shifted = x * (1 / _LN2) + _ROUNDER
    series = _polynomial(_EXP_TERMS, x - (shifted - _ROUNDER) * _LN2)
    scaled = series.view(np.int64) + (shifted.view(np.int64) << 52)
    return where(x > -500, scaled.view(np.float64), 0)


def _log(x: Value) -> Value:
    """For x >= 0; zero gives about -709."""
    exponent = (x.view(np.int64) - _SQRT_HALF_BITS) >> 52
    mantissa = (x.view(np.int64) - (exponent << 52)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    power = (exponent + _ROUNDER_BITS).view(np.float64) - _ROUNDER
    return _polynomial(_LOG_TERMS, ratio * ratio) * ratio + power * _LN2


def _polynomial(terms: tuple[float, ...], x: Value) -> Value:
    series = full(x.lanes, terms[0], np.float64)
    for term in terms[1:]:
        series = multiply_add(series, x, term)
    return series
