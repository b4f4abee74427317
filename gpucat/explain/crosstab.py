"""The clusters crossed with other columns, and which of the differences are real."""

from collections.abc import Iterator
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from gpucat.arrays import HostArray, to_host
from gpucat.codebook.columns import CategoryColumn, NumberColumn, OptionColumn, TickBoxColumn
from gpucat.errors import InputError, listing
from gpucat.explain import significance as tests
from gpucat.explain.breakdown import Breakdown, Categories, Numbers, python_value
from gpucat.explain.cross_sums import ColumnSums, CrossSums, cross_sums, fitted_positions
from gpucat.explain.description import SMALLEST_BASE, Crosstab, Description, crosstabs_of
from gpucat.explain.wording import Wording, used_wordings
from gpucat.model.model import Model
from gpucat.model.predict import predict
from gpucat.readers.table import Table

_Tested: TypeAlias = tuple[float, HostArray, HostArray]
"""The column's p-value, and for each cell its own and whether too few rows are expected in it."""

_MOST_CATEGORIES = 60
_ROUNDING = 1e-12  # of a variance, in a column that is scaled to a variance of 1


def describe(
    model: Model, table: Table, columns: Any = None, labels: HostArray | None = None
) -> Description:
    """Cross the clusters with some columns of a table: by default, the fit's `describe` ones.

    `labels` spares a pass over the table, where its rows' clusters are known already.
    """
    wanted, in_fit = _wanted(model, table, columns), fitted_positions(model, table)
    if labels is None:
        with table.device.active():
            labels = to_host(predict(model, table))
    sums = cross_sums(model, table, wanted, labels)
    weightless, indirect = _weightless(model), _indirect(model)
    shaping = {p for p, position in in_fit.items() if position not in weightless}
    shaping |= {p for p, name in enumerate(table.names) if name in indirect}
    books = {own.codebook for own in sums.columns}
    wordings = {c.name: w for b in books for c, w in zip(b.used, used_wordings(b), strict=True)}
    crosstabs = tuple(
        _crosstab(own, own.position in shaping, wordings[own.column.name], model)
        for own in sums.columns
    )
    notes = tuple(_notes(model, sums, crosstabs, len(labels)))
    return Description(crosstabs, model.n_clusters, model.names, sums.is_weighted, notes)


def clustered_crosstabs(model: Model, table: Table, labels: HostArray | None) -> list[Crosstab]:
    """Of every column that the fit used."""
    names = [table.names[position] for position in fitted_positions(model, table)]
    return list(crosstabs_of(describe(model, table, names, labels)))


def crosstabs_without_rows(breakdown: Breakdown) -> list[Crosstab]:
    """The same from the model's counts, which know the rows only by their weight."""
    return list(map(_of_counts, breakdown.columns))


def _of_counts(column: Categories | Numbers) -> Crosstab:
    own: dict[str, Any]
    if isinstance(column, Numbers):
        values, weights = column.means[:, None], column.cells
        effect = np.nansum(weights * column.gaps**2) / (weights.sum() or np.nan)
        own = {"categories": (), "deviation": column.deviation}
    else:
        values, weights = column.shares, column.cells
        effect, categories = tests.cramers_v(column.counts), map(python_value, column.values)
        own = {"categories": tuple(categories), "is_tick_box": column.is_tick_box}
    unknown = np.full(len(values), np.nan)
    return Crosstab(
        name=column.name, title=column.title, wording=column.wording, values=values,
        overall=np.atleast_1d(column.overall), p_values=np.full_like(values, np.nan),
        is_thin=np.broadcast_to(weights[:, None] < SMALLEST_BASE, values.shape), p_value=np.nan,
        effect=effect, rows=unknown, weights=weights, squares=unknown, is_clustered=True, **own,
    )  # fmt: skip


def _wanted(model: Model, table: Table, columns: Any) -> list[int]:
    if columns is not None:
        if not (positions := list(dict.fromkeys(table.match(columns, "columns")))):
            raise InputError("columns is empty. Name the columns to cross the clusters with.")
        return positions
    if not (names := model.describing_columns):
        raise InputError(
            "The fit set no column aside to describe its clusters. Name some, as in "
            "describe(X, ['age', 'region']), or fit with describe=."
        )
    if absent := [name for name in names if name not in table.names]:
        raise InputError(
            f"The table lacks columns that the fit set aside to describe it: {listing(absent)}. "
            "Add them, or name the columns to describe."
        )
    return table.locate(names, "columns")


def _weightless(model: Model) -> set[int]:
    """A `feature_weight` of 0 keeps a column from shaping the clusters."""
    pairs = zip(model.codebook.categorical, model.run.counts.marginals.column_weights, strict=False)
    return {column.position for column, weight in pairs if not weight}


def _indirect(model: Model) -> set[str]:
    """Unused columns that shaped the clusters through their twins, or through a longer model."""
    reasons = ("a restatement", "left out by shorten")
    return {e.name for e in model.codebook.entries or () if e.reason.startswith(reasons)}


def _crosstab(own: ColumnSums, is_clustered: bool, wording: Wording, model: Model) -> Crosstab:
    column = own.column
    if isinstance(column, NumberColumn):
        sums = own.sums[:, :, 0]
        figures, test = _means(sums, column), partial(_test_means, sums)
    else:
        categories, by_answer = _answers(own, column, model)
        sums, counts = by_answer.sum(axis=2), by_answer[1]
        test = partial(_test_shares, counts, sums[2])
        entry = own.codebook.entries and own.codebook.entries[column.position]
        is_box = isinstance(column, TickBoxColumn | OptionColumn)
        figures = {
            "categories": categories,
            "values": _shares(counts),
            "overall": _shares(counts.sum(axis=0, keepdims=True))[0],
            "effect": tests.cramers_v(counts),
            "is_tick_box": is_box,
            "question": (entry.question or entry.title) if entry and is_box else None,
        }
    shape = figures["values"].shape
    untested = np.nan, np.full(shape, np.nan), np.zeros(shape, dtype=bool)
    p_value, p_values, is_sparse = untested if is_clustered else test()
    is_small = tests.effective_size(sums[1], sums[2]) < SMALLEST_BASE
    return Crosstab(
        name=column.name, title=own.codebook.title_of(column), wording=wording,
        p_values=tests.holm(p_values), is_thin=is_sparse | is_small[:, None], p_value=p_value,
        rows=sums[0], weights=sums[1], squares=sums[2], is_clustered=is_clustered, **figures,
    )  # fmt: skip


def _means(sums: HostArray, column: NumberColumn) -> dict[str, Any]:
    means, variances, _ = _moments(sums)
    overall, [variance], _ = _moments(sums.sum(axis=1, keepdims=True))
    return {
        "categories": (),
        "values": means[:, None] * column.scale + column.mean,
        "overall": overall * column.scale + column.mean,
        "effect": tests.eta_squared(means, variances, sums[1]),
        "deviation": float(np.sqrt(variance)) * column.scale,
    }


def _test_means(sums: HostArray) -> _Tested:
    means, variances, bases = _moments(sums)
    other_means, *rest = _moments(tests.rest_of(sums.T).T)
    p_values = tests.two_means_p(means - other_means, variances, bases, *rest)[:, None]
    return tests.f_test_p(means, variances, bases), p_values, np.zeros(p_values.shape, dtype=bool)


def _moments(sums: HostArray) -> tuple[HostArray, HostArray, HostArray]:
    """Each group's mean, variance and effective size."""
    _, weights, squares, first, second = sums
    known = np.where(weights > 0, weights, np.nan)
    means = first / known
    variances = second / known - means**2
    variances[variances < _ROUNDING] = 0
    return means, variances, tests.effective_size(weights, squares)


def _test_shares(counts: HostArray, squares: HostArray) -> _Tested:
    shares, bases = _shares(counts), tests.effective_size(counts.sum(axis=1), squares)
    others = tests.rest_of(counts)
    other_bases = tests.effective_size(others.sum(axis=1), tests.rest_of(squares))
    cells = tests.two_shares_p(shares, bases, _shares(others), other_bases)
    return tests.chi_square_p(np.nan_to_num(shares) * bases[:, None]), *cells


def _shares(counts: HostArray) -> HostArray:
    totals = counts.sum(axis=1, keepdims=True)
    return counts / np.where(totals > 0, totals, np.nan)


def _answers(
    own: ColumnSums, column: CategoryColumn, model: Model
) -> tuple[tuple[Any, ...], HostArray]:
    """The categories in order, and their (3, k, q) sums."""
    values = column.values
    if own.codebook is model.codebook:  # a blank is then an answer if it was one to the fit
        values = model.categories()[list(model.codebook.categorical).index(column)]
    scale = own.codebook.order_of(column)
    order = np.append(scale, np.delete(np.arange(len(values)), scale))
    categories, sums = [python_value(value) for value in values[order]], own.sums[:, :, order]
    pooled = own.sums[:, :, -1]  # the values that the fit never saw
    if len(order) > _MOST_CATEGORIES and own.codebook is not model.codebook:
        ranking = np.argsort(-sums[1].sum(axis=0), kind="stable")
        kept, rare = np.sort(ranking[: _MOST_CATEGORIES - 1]), ranking[_MOST_CATEGORIES - 1 :]
        pooled = pooled + sums[:, :, rare].sum(axis=2)
        categories, sums = [categories[index] for index in kept], sums[:, :, kept]
    if pooled.any():
        categories, sums = [*categories, "(other)"], np.concat([sums, pooled[:, :, None]], axis=2)
    return tuple(categories), sums


def _notes(
    model: Model, sums: CrossSums, crosstabs: tuple[Crosstab, ...], n_rows: int
) -> Iterator[str]:
    for entry in sums.left_out:
        yield f"Left out {entry.name!r}, which is {entry.reason.partition(':')[0]}."
    if any(crosstab.is_clustered for crosstab in crosstabs):
        yield (
            "A column that was clustered on has no p-value: the clusters were made to differ in "
            "it, so a test would find a difference even in noise."
        )
    if not sums.is_weighted and n_rows == model.n_rows != model.sizes.sum():
        yield (
            "Each of these rows counts once, though the fit had sample_weight or earlier batches. "
            "For weighted figures, fit with a weight column."
        )
    yield (
        "Each row counts wholly in its own cluster. Where clusters overlap, some rows are in the "
        "wrong one, which makes the differences look weaker than they are."
    )
