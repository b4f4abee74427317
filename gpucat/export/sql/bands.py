"""The comparison of `CostTerms`, whose weights may differ by more than any number type holds.

Terms of like size form a band, in which each is a whole number. Equal terms then cancel exactly,
and leave the decision to the smaller bands.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.layout import Layout
from gpucat.export.sql.steps import Steps, case, total
from gpucat.kernels.cost_terms import LOG_OF_ZERO, ROUNDING, CostTerms

_SUM_BITS = 61
_BAND_BITS = 6
_NEAR_ONE = 2.0**-4  # as a logarithm
_GAP_BITS = 120  # across which the smaller band can only break a tie
_TOP_BITS = 850  # a double holds a sum times 2 to this power, or to its negative


@dataclass(frozen=True, eq=False)
class Band:
    """(k, Q) whole `values`, in units of 2 to the `exponent`.

    Where two clusters' sums differ, a gap up to `slack` could be rounding.
    """

    values: HostArray
    exponent: int
    slack: int

    def saving(self, held: str, offered: str) -> str:
        """The least by which the second sum is surely below the first."""
        return case([(f"{held} <> {offered}", f"{held} - {offered} - {self.slack}")], 0)


class WholeBand(Band):
    def saving(self, held: str, offered: str) -> str:
        """A gap within rounding is none, and one of exactly 1 can cancel a weight of 1."""
        gap, one = f"{held} - {offered}", 2 ** min(max(-self.exponent, 0), _SUM_BITS + 1)
        exact = [(f"abs({gap}) <= {self.slack}", 0), (f"abs({gap}) = {one}", gap)]
        return case(exact, f"{gap} - {self.slack}")


def bands_of(terms: CostTerms, layout: Layout) -> list[Band]:
    bits, logs = _SUM_BITS - layout.n_columns.bit_length(), terms.logs
    # A weight such as 1 - 1e-30 is a whole 1, less a term of its own.
    is_near_one = np.abs(logs) < _NEAR_ONE
    rests = np.expm1(np.where(is_near_one, logs, 0))
    is_held = np.where(is_near_one, rests != 0, logs > LOG_OF_ZERO / 2)
    sizes = np.where(is_near_one, np.log(np.abs(np.where(rests, rests, 1))), logs) / np.log(2)
    signs, doubts = np.where(rests < 0, -1, 1), np.where(is_near_one, 1, np.abs(logs))

    bands: list[Band] = []
    if terms.whole is not None:
        exponent = int(np.frexp(terms.whole.max())[1]) - bits
        values = np.rint(np.ldexp(terms.whole, -exponent)).astype(np.int64)
        bands.append(WholeBand(values, exponent, round(ROUNDING * 2**bits)))
    if is_near_one.any() or not is_held.any():
        bands.append(Band(is_near_one.astype(np.int64), 0, 0))
    while is_held.any():
        top = int(np.ceil(sizes[is_held].max()))
        is_in = is_held & (sizes >= top - _BAND_BITS)
        scaled = np.exp2(np.where(is_in, sizes - top, -np.inf)) * 2.0**bits
        slack = ROUNDING * np.median((scaled * doubts)[is_in])
        bands.append(Band(np.rint(scaled).astype(np.int64) * signs, top - bits, round(slack)))
        is_held &= ~is_in
    return bands


def cheapest_by_bands(steps: Steps, bands: Sequence[Band], sums: Sequence[str]) -> str:
    """The first cluster that no later one beats. `sums` are by band, and then by cluster."""
    k, real = len(bands[0].values), steps.dialect.real
    groups = [[(n, steps.let("unit", real(factor))) for n, factor in g] for g in _groups(bands)]

    def beats(rival: int, holder: int) -> str:
        savings = [b.saving(sums[n * k + holder], sums[n * k + rival]) for n, b in enumerate(bands)]
        totals = [total([f"{savings[n]} * {unit}" for n, unit in group]) for group in groups]
        return case(((f"{own} <> 0", own) for own in totals[:-1]), totals[-1]) + " > 0"

    branches = []
    for holder in range(k - 1):
        is_beaten = case(((beats(rival, holder), 1) for rival in range(holder + 1, k)), 0)
        branches.append((f"{is_beaten} = 0", holder))
    return case(branches, k - 1)


def _groups(bands: Sequence[Band]) -> list[list[tuple[int, float]]]:
    """The bands that can be added up in a double, each by its number and with its factor."""
    tops = [band.exponent + int(np.abs(band.values).max()).bit_length() for band in bands]
    runs: list[list[int]] = []
    for number in sorted(range(len(bands)), key=lambda n: -tops[n]):
        gaps = [tops[n] - tops[number] for n in (runs[-1] if runs else ())]
        if not gaps or gaps[-1] > _GAP_BITS or gaps[0] > 2 * _TOP_BITS:
            runs.append([])
        runs[-1].append(number)
    groups = []
    for run in runs:
        middle = (bands[run[0]].exponent + bands[run[-1]].exponent) // 2
        groups.append([(n, 2.0 ** (bands[n].exponent - middle)) for n in run])
    return groups
