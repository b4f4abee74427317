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


def test_the_large_column_holds_every_category():
    assert len(np.unique(tables.many_categories(900, 400).codes[:, -1])) == 400


def test_added_columns_are_no_copies():
    codes = tables.many_columns(300, 150).codes
    assert codes.shape == (300, 150)
    assert (codes[:, :68] != codes[:, 68:136]).mean() > 0.5
