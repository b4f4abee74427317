from functools import partial

import numpy as np
import pytest

from bench import tables


@pytest.mark.parametrize(
    ("make", "columns"),
    [(tables.connect4, 42), (tables.mushroom, 22), (tables.many_categories, 69), (tables.text, 68)],
)
def test_every_peer_can_take_the_codes(make, columns):
    table = make(300)
    assert (table.codes.shape, table.truth.shape) == ((300, columns), (300,))
    assert table.codes.flags.c_contiguous
    assert table.codes.dtype in (np.uint8, np.uint16)


@pytest.mark.parametrize(
    "make",
    [
        tables.census, tables.text, tables.many_categories,
        partial(tables.many_columns, columns=150), partial(tables.mixed, categorical=3, numeric=2),
    ],
)  # fmt: skip
def test_a_seed_decides_a_synthetic_table(make):
    first, again, other = (make(300, seed=seed).codes for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert (first != other).any(axis=0).mean() > 0.9


@pytest.mark.skipif(not tables.CENSUS_INCOME.exists(), reason="the sdist leaves the file out")
def test_the_real_census_repeats():
    table = tables.census_income(199_523 + 50)
    assert (table.codes.shape, table.codes.dtype) == ((199_573, 40), np.uint8)
    np.testing.assert_array_equal(table.codes[-50:], table.codes[:50])
    assert (table.codes.max(), set(table.truth)) == (52, {0, 1})  # 0 to 52 weeks worked


def test_the_large_column_holds_every_category():
    assert len(np.unique(tables.many_categories(900, 400).codes[:, -1])) == 400


def test_added_columns_are_no_copies():
    codes = tables.many_columns(300, 150).codes
    assert codes.shape == (300, 150)
    assert (codes[:, :68] != codes[:, 68:136]).mean() > 0.5
