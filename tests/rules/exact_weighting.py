"""The rules with a β, in fractions, row by row, sharing no code with gpucat.

Sums and comparisons are exact. Only a power of a weight is not, and has 120 digits.
"""

import math
from collections import Counter
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache

DIGITS = 120
TRUE_TIE = Fraction(1, 10 ** (DIGITS - 20))


def _decimal(value):
    return Decimal(value.numerator) / value.denominator


@cache
def _power(base, exponent):
    with localcontext(prec=DIGITS):
        return Fraction(_decimal(base) ** _decimal(exponent))


def _powers_of_shares(losses, beta):
    if 0 in losses:
        scores = [Fraction(loss == 0) for loss in losses]
    else:
        scores = [_power(loss, -1 / (beta - 1)) for loss in losses]
    total = sum(scores)
    return [_power(score / total, beta) for score in scores]


class ExactFit:
    """A fit from starting rows. It ends early, with `lost` set, if a cluster empties."""

    def __init__(self, X, start, weighting, beta=2, smoothing=1, feature_weight=None, max_iter=30):
        self.weighting, self.beta, self.smoothing = weighting, Fraction(str(beta)), smoothing
        self.m = X.shape[1]
        given = [1] * self.m if feature_weight is None else feature_weight
        self.factors = [Fraction(str(factor)) for factor in given]
        self.modes, even = start.tolist(), [[Fraction(1)] * self.m] * len(start)
        self._set_costs(even, even)
        rows, self.labels = X.tolist(), None
        for sweep in range(1, max_iter + 1):
            before, self.labels = self.labels, self.predict(X)
            self.lost = len(set(self.labels)) < len(start)
            if self.lost or self.labels == before or sweep == max_iter:
                break
            self._update(rows)

    def _update(self, rows):
        misses, hits = [], []
        for cluster, mode in enumerate(self.modes):
            own = [row for row, label in zip(rows, self.labels, strict=True) if label == cluster]
            tallies = [Counter(column) for column in zip(*own, strict=True)]
            mode[:] = [max(sorted(tally), key=tally.get) for tally in tallies]
            found = [max(tally.values()) for tally in tallies]
            hits.append([f * n for f, n in zip(self.factors, found, strict=True)])
            misses.append([f * (len(own) - n) for f, n in zip(self.factors, found, strict=True)])
        self._set_costs(misses, hits)

    def _set_costs(self, misses, hits):
        """For each cluster and column, the weight of a match and that of a mismatch."""
        s, nothing, self.weights = self.smoothing, [0] * self.m, []

        def powers(losses, added):
            return _powers_of_shares([loss + added for loss in losses], self.beta)

        for miss, hit in zip(misses, hits, strict=True):
            if self.weighting == "mixed":
                pair = powers(hit, 1), powers(miss, s)
            elif self.weighting == "match":
                pair = powers(hit, 0), nothing
            elif self.weighting == "cluster":
                pair = nothing, powers(miss, 0)
            else:
                pair = nothing, powers([sum(column) for column in zip(*misses, strict=True)], s)
            self.weights.append(list(zip(*pair, strict=True)))

    def predict(self, X):
        """Over a common denominator, since whole numbers add far faster than fractions."""
        terms = [
            [
                (factor * hit, factor * miss, factor)
                for factor, (hit, miss) in zip(self.factors, own, strict=True)
            ]
            for own in self.weights
        ]
        common = math.lcm(*(term.denominator for own in terms for column in own for term in column))
        terms = [[[int(term * common) for term in column] for column in own] for own in terms]
        return [self._label(row, terms) for row in X.tolist()]

    def _label(self, row, terms):
        per_mismatch, costs = self.weighting in ("mixed", "match"), []
        for own, mode in zip(terms, self.modes, strict=True):
            cells = list(zip(own, row, mode, strict=True))
            weighed = sum(miss if value != z else hit for (hit, miss, _), value, z in cells)
            whole = sum(factor for (*_, factor), value, z in cells if value != z) * per_mismatch
            costs.append((whole + weighed, weighed))
        lowest, weighed = min(costs)
        limit = lowest + weighed * TRUE_TIE
        return next(c for c, (cost, _) in enumerate(costs) if cost <= limit)
