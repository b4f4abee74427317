"""kmodes' codes: a category is its rank among the sorted values of its column."""

from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.compat.layout import by_position
from gpucat.readers.values import missing_mask, objects

Ranks = list[dict[Any, int]]


def encode_features(X: Any, enc_map: Ranks | None = None) -> tuple[HostArray, Ranks]:
    """Replace each cell with its rank among its column's sorted values.

    Parameters
    ----------
    X : (n, m) array or data frame
        The categories. Missing cells rank last, under the key None.
    enc_map : list of m dicts, optional
        The ranks from an earlier call. A value that they lack gets -1.

    Returns
    -------
    codes : (n, m) array of int32
        Each cell's rank.
    enc_map : list of m dicts
        For each column, the rank of each value.

    Examples
    --------
    >>> codes, enc_map = encode_features([["pro"], ["free"], ["pro"]])
    >>> codes.tolist(), enc_map
    ([[1], [0], [1]], [{'free': 0, 'pro': 1}])
    """
    columns = [_with_none(column) for column in np.asarray(by_position(X)).T]
    if enc_map is None:
        enc_map = [_ranks(column) for column in columns]
    codes = [
        [ranks.get(value, -1) for value in column]
        for ranks, column in zip(enc_map, columns, strict=True)
    ]
    return np.array(codes, dtype=np.int32).T.copy(), enc_map


def decoded(codes: HostArray, ranks_by_column: Ranks) -> HostArray:
    columns = zip(ranks_by_column, codes.T, strict=True)
    return np.column_stack([objects(ranks)[column] for ranks, column in columns])


def _with_none(column: HostArray) -> list[Any]:
    values = column.astype(object)
    values[missing_mask(column)] = None
    return values.tolist()


def _ranks(column: list[Any]) -> dict[Any, int]:
    values = set(column)
    try:
        ordered = sorted(values - {None})
    except TypeError:  # such as text beside numbers
        ordered = sorted(values - {None}, key=repr)
    return {value: rank for rank, value in enumerate([*ordered, *(values & {None})])}
