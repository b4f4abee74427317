"""Tests of whether clusters differ, from sums alone.

Every `base` is an effective sample size. Each cluster has its own, since weights may vary far more
in one cluster than in another. SciPy is imported only when a test is run.
"""

import numpy as np

from gpucat.arrays import HostArray

FEWEST_EXPECTED = 5


def effective_size(weights: HostArray, squares: HostArray) -> HostArray:
    """Kish's, from the sums of the rows' weights and of their squares."""
    return weights**2 / np.where(squares > 0, squares, 1)


def rest_of(sums: HostArray) -> HostArray:
    """For each cluster, the sum over all the others. Subtracting would leave rounding for a 0."""
    zero = np.zeros_like(sums[:1])
    before, after = np.cumsum(sums[:-1], axis=0), np.cumsum(sums[:0:-1], axis=0)[::-1]
    return np.concat([zero, before]) + np.concat([after, zero])


def holm(p_values: HostArray) -> HostArray:
    """Adjust so that the chance of any false alarm is at most the level. NaN is no test."""
    flat = p_values.ravel()
    order = np.argsort(flat)[: np.count_nonzero(~np.isnan(flat))]
    adjusted = np.full(len(flat), np.nan)
    adjusted[order] = np.maximum.accumulate(flat[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).reshape(p_values.shape)


def cramers_v(counts: HostArray) -> float:
    statistic, (k, q) = _pearson(counts)
    return float(np.sqrt(statistic / counts.sum() / (min(k, q) - 1))) if min(k, q) > 1 else np.nan


def chi_square_p(counts: HostArray) -> float:
    """Pearson's test of a (k, q) table, without a correction for continuity."""
    from scipy.special import chdtrc

    statistic, (k, q) = _pearson(counts)
    return float(chdtrc((k - 1) * (q - 1), statistic)) if min(k, q) > 1 else np.nan


def _pearson(counts: HostArray) -> tuple[float, tuple[int, ...]]:
    """The statistic, and the shape of the table without its empty rows and columns."""
    held = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    expected = np.outer(held.sum(axis=1), held.sum(axis=0)) / (held.sum() or 1)
    return float(((held - expected) ** 2 / expected).sum()), held.shape


def two_shares_p(
    shares: HostArray, bases: HostArray, other_shares: HostArray, other_bases: HostArray
) -> tuple[HostArray, HostArray]:
    """For (k, q) shares of (k,) bases: the p-values, and where too few rows are expected.

    It is the pooled z-test, or where too few are expected for that, Fisher's exact test.
    """
    from scipy.special import ndtr

    n, m = bases[:, None], other_bases[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        pooled = (shares * n + other_shares * m) / (n + m)
        error = np.sqrt(pooled * (1 - pooled) * (1 / n + 1 / m))
        p_values = 2 * ndtr(-np.abs(shares - other_shares) / error)
    is_sparse = np.minimum(n, m) * np.minimum(pooled, 1 - pooled) < FEWEST_EXPECTED
    is_sparse &= ~np.isnan(p_values)
    for c, j in np.argwhere(is_sparse).tolist():
        size, other_size = round(bases[c]), round(other_bases[c])
        held, other_held = round(shares[c, j] * size), round(other_shares[c, j] * other_size)
        p_values[c, j] = _fisher_p(held, size, other_held, other_size)
    return p_values, is_sparse


def _fisher_p(held: int, size: int, other_held: int, other_size: int) -> float:
    from scipy.special import gammaln

    both = held + other_held
    x = np.arange(max(0, both - other_size), min(both, size) + 1)
    logs = -sum(gammaln(cell + 1) for cell in (x, size - x, both - x, other_size - both + x))
    chances = np.exp(logs - np.max(logs))
    as_rare = chances <= chances[held - x[0]] * (1 + 1e-7)
    return float(chances[as_rare].sum() / chances.sum())


def between_and_within(
    means: HostArray, variances: HostArray, sizes: HostArray
) -> tuple[float, float]:
    """Sums of squares. A variance is a mean square, and a cluster of size 0 is left out."""
    means, variances, sizes = means[sizes > 0], variances[sizes > 0], sizes[sizes > 0]
    overall = sizes @ means / (sizes.sum() or 1)
    return float(sizes @ (means - overall) ** 2), float(sizes @ variances)


def eta_squared(means: HostArray, variances: HostArray, weights: HostArray) -> float:
    between, within = between_and_within(means, variances, weights)
    is_defined = between + within > 0 and np.count_nonzero(weights) > 1
    return between / (between + within) if is_defined else np.nan


def f_test_p(means: HostArray, variances: HostArray, bases: HostArray) -> float:
    """One-way analysis of variance."""
    from scipy.special import fdtrc

    between, within = between_and_within(means, variances, bases)
    k = np.count_nonzero(bases)
    if k < 2 or (left := bases.sum() - k) <= 0 or between + within == 0:
        return np.nan
    return float(fdtrc(k - 1, left, between / (k - 1) / (within / left))) if within else 0.0


def two_means_p(
    gaps: HostArray, variances: HostArray, bases: HostArray, other_variances: HostArray,
    other_bases: HostArray,
) -> HostArray:  # fmt: skip
    """Welch's t-test of each gap between two means."""
    from scipy.special import stdtr

    with np.errstate(divide="ignore", invalid="ignore"):
        own, other = variances / (bases - 1), other_variances / (other_bases - 1)
        freedom = (own + other) ** 2 / (own**2 / (bases - 1) + other**2 / (other_bases - 1))
        p_values = 2 * stdtr(np.nan_to_num(freedom, nan=1), -np.abs(gaps) / np.sqrt(own + other))
    return np.where(np.minimum(bases, other_bases) > 1 + 1e-9, p_values, np.nan)
