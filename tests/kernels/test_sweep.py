"""Both CPU sweeps against each other, and against dense arithmetic written out here."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpucat.arrays import HOST
from gpucat.codebook.encoded import Rows
from gpucat.codebook.layout import Layout
from gpucat.kernels.cost_table import CostTable
from gpucat.kernels.cost_terms import CostTerms
from gpucat.kernels.cpu.chunk import CpuKernel
from gpucat.kernels.portable import PortableKernel
from gpucat.sources.source import MemorySource
from gpucat.threads import Workers


def source_of(codes, layout, compiled, weights=None, chunk_rows=10**9, n_jobs=1):
    if compiled:
        kernel = CpuKernel(layout, layout.widths)
    else:
        kernel = PortableKernel(layout, layout.widths, HOST, len(codes))
    parts = [slice(top, top + chunk_rows) for top in range(0, len(codes), chunk_rows)]
    encoded_batches = [
        Rows(codes[part]).as_encoded(
            layout.widths.max(), None if weights is None else weights[part]
        )
        for part in parts
    ]
    return MemorySource(
        kernel, [kernel.load(encoded) for encoded in encoded_batches], Workers(n_jobs)
    )


def random_codes(rng, sizes, n_rows):
    return np.column_stack([rng.integers(size + 1, size=n_rows) for size in sizes]), Layout(sizes)


def dense_counts(codes, layout, shares):
    counts = np.zeros((layout.n_slots, shares.shape[1]))
    for column in (codes + layout.starts).T:
        np.add.at(counts, column, shares)
    return counts.T


@given(
    seed=st.integers(0, 2**32),
    sizes=st.lists(st.sampled_from([1, 2, 3, 7, 40, 255, 256, 700]), min_size=1, max_size=12),
    k=st.sampled_from([1, 2, 3, 15, 16, 17, 40]),
    grain=st.sampled_from([1.0, 1 / 3, 1e-5, 0.0]),
    chunk_rows=st.sampled_from([1, 7, 64, 10**9]),
    n_jobs=st.sampled_from([1, 2, 5]),
    weighted=st.booleans(),
)
def test_hard_sweeps_agree_exactly(seed, sizes, k, grain, chunk_rows, n_jobs, weighted):
    rng = np.random.default_rng(seed)
    codes, layout = random_codes(rng, sizes, 90)
    weights = rng.integers(8, size=90) / 4 if weighted else None
    portable = source_of(codes, layout, False, weights)
    others = [source_of(codes, layout, c, weights, chunk_rows, n_jobs) for c in (True, False)]
    costs = rng.integers(-1, 2, size=(k, layout.n_slots)) / 7
    # A run of drifting tables, full of ties, so that rows are skipped and counts are patched.
    for _ in range(4):
        table = CostTable(costs)
        counts, labels = portable.sweep(table).counts, portable.labels(table)
        for other in others:
            np.testing.assert_array_equal(other.sweep(table).counts, counts)
            np.testing.assert_array_equal(other.labels(table), labels)
        costs = costs + grain * rng.integers(-1, 2, costs.shape) * (rng.random(costs.shape) < 0.1)


@given(
    seed=st.integers(0, 2**32),
    sizes=st.lists(st.sampled_from([1, 3, 14, 15, 16, 30, 59, 60, 300]), min_size=1, max_size=9),
    k=st.sampled_from([1, 5, 15, 16, 33, 255]),
    weight=st.sampled_from([None, 2.5]),
    top=st.sampled_from([1, 127, 128, 255, 256, 2**16]),
)
def test_many_rows_are_counted_afresh_or_by_their_moves(seed, sizes, k, weight, top):
    """Sizes lie round the edges of a nibble, and costs round those of a byte."""
    rng = np.random.default_rng(seed)
    codes, layout = random_codes(rng, sizes, 4500)
    source = source_of(codes, layout, True, weight and np.full(4500, weight))
    costs = np.zeros((k, layout.n_slots))
    for share_changed in (1, 0.01, 1):
        is_new = rng.random(costs.shape) < share_changed
        costs = np.where(is_new, rng.choice([0, 1, top - 1, top], costs.shape), costs)
        labels = costs[:, codes + layout.starts].sum(axis=2).argmin(axis=0)
        expected = np.zeros_like(costs)
        np.add.at(expected, (labels[:, None], codes + layout.starts), weight or 1)
        np.testing.assert_array_equal(source.sweep(CostTable(costs)).counts, expected)


@given(seed=st.integers(0, 2**32))
def test_near_ties_are_settled_again_when_one_cluster_drifts(seed):
    rng = np.random.default_rng(seed)
    codes, layout = random_codes(rng, [2, 3, 2, 4], 200)
    portable, compiled = source_of(codes, layout, False), source_of(codes, layout, True)
    costs = rng.integers(2, size=(4, layout.n_slots)).astype(float)
    for step in range(8):
        # One cluster changes grossly, and then all by far less than 16 bits can show.
        if step == 1:
            costs[rng.integers(4)] = rng.integers(2, size=layout.n_slots)
        table = CostTable(costs + 1e-6 * rng.random(costs.shape))
        np.testing.assert_array_equal(compiled.sweep(table).counts, portable.sweep(table).counts)


def test_near_ties_are_settled_again_after_a_cluster_grew_cheaper_everywhere():
    rng = np.random.default_rng(0)
    codes, layout = random_codes(rng, [2, 3, 2, 4], 200)
    portable, compiled = source_of(codes, layout, False), source_of(codes, layout, True)
    costs = rng.integers(2, size=(2, layout.n_slots)).astype(float)
    for surcharge in (1, -1e-6, 1e-6):
        table = CostTable(costs + np.array([[surcharge], [0]]))
        np.testing.assert_array_equal(compiled.sweep(table).counts, portable.sweep(table).counts)


@given(
    seed=st.integers(0, 2**32),
    k=st.sampled_from([1, 2, 5, 17]),
    unit=st.sampled_from([None, 1.0, 0.1]),
    top=st.sampled_from([3, 15, 2000]),
    spread=st.sampled_from([1, 40]),
    weighted=st.booleans(),
)
def test_terms_decide_as_in_fractions(seed, k, unit, top, spread, weighted):
    rng = np.random.default_rng(seed)
    codes, layout = random_codes(rng, [2, 3, 2, 300], 40)
    weights, shape = rng.integers(8, size=40) / 4 if weighted else None, (k, layout.n_slots)
    sources = [source_of(codes, layout, compiled, weights, 25) for compiled in (False, True)]
    whole = rng.integers(3, size=shape) * (unit is not None)
    powers = top + spread * rng.integers(3, size=shape)
    for _ in range(3):
        # Costs are whole units, plus 7 to the minus `powers`.
        terms = CostTerms(-powers * np.log(7), unit and whole * unit)
        labels = []
        for row in codes + layout.starts:
            costs = [
                Fraction(str(unit or 0)) * int(w.sum()) + sum(Fraction(7) ** -int(n) for n in p)
                for w, p in zip(whole[:, row], powers[:, row], strict=True)
            ]
            labels.append(costs.index(min(costs)))
        shares = np.eye(k)[labels] * (1 if weights is None else weights[:, None])
        table = CostTable(terms.summed(), terms=terms)
        for source in sources:
            counts = source.sweep(table).counts
            np.testing.assert_array_equal(counts, dense_counts(codes, layout, shares))
            np.testing.assert_array_equal(source.labels(table), labels)
        powers = powers + spread * (rng.random(shape) < 0.2)


@given(seed=st.integers(0, 2**32), weighted=st.booleans())
def test_sweeps_with_numbers_agree(seed, weighted):
    rng = np.random.default_rng(seed)
    codes, layout = random_codes(rng, [2, 3, 300], 90)
    numbers = np.where(rng.random((90, 3)) < 0.1, np.nan, rng.integers(4, size=(90, 3)) / 3)
    encoded = Rows(codes, numbers).as_encoded(
        301, rng.integers(8, size=90) / 4 if weighted else None
    )
    costs, centres = rng.integers(2, size=(5, layout.n_slots)) / 9, rng.integers(4, size=(5, 3)) / 3
    table = CostTable(costs, centres=centres)
    compiled = CpuKernel(layout, layout.widths).load(encoded)
    portable = PortableKernel(layout, layout.widths, HOST, 90).load(encoded)
    np.testing.assert_array_equal(compiled.labels(table), portable.labels(table))
    found, expected = compiled.sweep(table), portable.sweep(table)
    np.testing.assert_array_equal(found.counts, expected.counts)
    np.testing.assert_allclose(found.moments, expected.moments)
    assert found.other_cost == pytest.approx(expected.other_cost)


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("sizes", [[3, 4, 2, 9], [2, 70_000, 300]])
def test_a_hard_sweep_counts_each_row_in_its_cheapest_cluster(compiled, sizes):
    rng = np.random.default_rng(0)
    codes, layout = random_codes(rng, sizes, 200)
    costs = rng.integers(4, size=(5, layout.n_slots)).astype(float)
    labels = costs[:, codes + layout.starts].sum(axis=2).argmin(axis=0)
    source = source_of(codes, layout, compiled)
    counts = source.sweep(CostTable(costs)).counts
    np.testing.assert_array_equal(counts, dense_counts(codes, layout, np.eye(5)[labels]))
    np.testing.assert_array_equal(source.labels(CostTable(costs)), labels)
    np.testing.assert_array_equal(source.take(np.array([7, 3, 7])).codes, codes[[7, 3, 7]])


def test_a_soft_sweep_after_a_hard_one_keeps_its_precision():
    rng = np.random.default_rng(0)
    codes, layout = random_codes(rng, [3, 4], 50)
    costs = rng.integers(1, 9, size=(3, layout.n_slots)).astype(float)
    used, fresh = (source_of(codes, layout, False) for _ in range(2))
    used.sweep(CostTable(costs))
    soft = CostTable(costs, fuzziness=2)
    np.testing.assert_array_equal(used.sweep(soft).counts, fresh.sweep(soft).counts)


@pytest.mark.parametrize("size", [2**22, 2**23, 2**24, 2**30])
def test_whole_costs_stay_exact_past_what_float32_holds(size):
    codes, layout = np.zeros((1, 3), dtype=int), Layout([1, 1, 1])
    costs = np.full((2, layout.n_slots), float(size))
    costs[0, 0] += 1
    [chunk] = source_of(codes, layout, False).chunks
    assert chunk.costs(CostTable(costs), slice(0, 1)).tolist() == [[3 * size + 1], [3 * size]]


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("fuzziness", [1.01, 1.1, 2, 10])
def test_fuzzy_counts_follow_the_formula(compiled, fuzziness):
    rng = np.random.default_rng(1)
    codes, layout = random_codes(rng, [3, 4, 2, 300], 300)
    costs, weights = rng.random((6, layout.n_slots)) * 50 + 0.1, rng.integers(4, size=300) / 2
    logs = -np.log(costs[:, codes + layout.starts].sum(axis=2).T) / (fuzziness - 1)
    memberships = np.exp(logs - np.logaddexp.reduce(logs, axis=1, keepdims=True))
    expected = dense_counts(codes, layout, memberships**fuzziness * weights[:, None])
    found = source_of(codes, layout, compiled, weights, 77).sweep(CostTable(costs, 0, fuzziness))
    np.testing.assert_allclose(found.counts, expected, rtol=1e-9, atol=1e-12 * expected.max())


@pytest.mark.parametrize("compiled", [False, True])
def test_a_row_that_costs_nothing_is_shared_among_those_clusters(compiled):
    costs = np.array([[0.0, 1], [0, 1], [3, 1]])
    source = source_of(np.zeros((1, 1), dtype=int), Layout([1]), compiled)
    counts = source.sweep(CostTable(costs, fuzziness=2)).counts
    np.testing.assert_allclose(counts[:, 0], [0.25, 0.25, 0])


@pytest.mark.parametrize("compiled", [False, True])
def test_a_softmax_sweep_gives_the_log_likelihood(compiled):
    rng = np.random.default_rng(2)
    codes, layout = random_codes(rng, [3, 4, 2, 9], 300)
    table = CostTable(rng.random((5, layout.n_slots)) * 400, softmax=True)
    row_costs = table.costs[:, codes + layout.starts].sum(axis=2)
    found = source_of(codes, layout, compiled).sweep(table).objective(table)
    assert found == pytest.approx(-np.logaddexp.reduce(-row_costs, axis=0).sum(), rel=1e-10)
