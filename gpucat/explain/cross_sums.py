"""Sums of any columns by cluster: all that a crosstab needs of the rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from gpucat.arrays import Device, HostArray, to_host
from gpucat.codebook.building import Builder
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.columns import BinnedColumn, CategoryColumn, NumberColumn
from gpucat.codebook.draft import Draft
from gpucat.codebook.entry import Entry
from gpucat.codebook.options import CodebookOptions
from gpucat.codebook.prepare import MOST_WORDS, is_word, numbers_in, reason_to_leave_out
from gpucat.codebook.roles.codes import why_codes
from gpucat.codebook.roles.decide import decide_roles
from gpucat.codebook.table_counts import TableCounts
from gpucat.model.model import Model
from gpucat.model.sample import weight_position
from gpucat.model.weighing import weigh_by_column
from gpucat.readers.batch import LazyBatch
from gpucat.readers.table import Table
from gpucat.sources.runners import open_runner

_MOST_NUMBERS_LISTED = 12
_NOT_READ = -1


@dataclass(frozen=True, eq=False)
class ColumnSums:
    """One column's sums, over its cells that hold an answer. `position` is in the table described.

    `sums` is (3, k, q): the rows of positive weight, their weights and their squared weights. For
    numbers it is (5, k, 1), and goes on with the weighted scaled numbers and their squares.
    """

    column: CategoryColumn | NumberColumn
    codebook: Codebook
    position: int
    sums: HostArray


@dataclass(frozen=True, eq=False)
class CrossSums:
    """`left_out` has the entries of the columns that cannot be crossed, each with its reason."""

    columns: list[ColumnSums]
    left_out: list[Entry]
    is_weighted: bool


def cross_sums(model: Model, table: Table, wanted: Sequence[int], labels: HostArray) -> CrossSums:
    """Read the `wanted` columns once. Those that the fit took as categories keep its codes."""
    fitted = model.codebook
    in_fit = fitted_positions(model, table)
    as_fitted = {p for p in wanted if in_fit.get(p) in _kept_positions(fitted)}
    fresh = [p for p in wanted if p not in as_fitted]
    weight = weight_position(model, table)
    # A tick box's code depends on its neighbours, so the fit's codebook needs all its columns.
    read = sorted({*fresh, *(in_fit if as_fitted else ()), *([] if weight is None else [weight])})
    merge_case = any(column.merge_case for column in fitted.categorical)
    table = replace(table, selected=read, merge_case=table.merge_case or merge_case)
    with open_runner(table, None, model.method.resources("cpu")) as runner:
        counts = runner.count_values(refuses_early=False)
        own, left_out = _codebook_of(counts, fresh, fitted)
        if weight is not None:
            weigh_by_column(runner, counts, read.index(weight), fitted.weight_scale)
        by_cluster = partial(_sums_by_column, counts, labels, model.n_clusters)
        found = [
            ColumnSums(column, own, column.position, sums)
            for column, sums in (by_cluster(own, read) if own.used else ())
        ]
        if as_fitted:
            places = {position: p for p, position in in_fit.items()}
            found += [
                ColumnSums(column, fitted, places[column.position], sums)
                for column, sums in by_cluster(fitted, [in_fit.get(p, _NOT_READ) for p in read])
                if places[column.position] in as_fitted
            ]
    order = {position: index for index, position in enumerate(wanted)}
    return CrossSums(sorted(found, key=lambda c: order[c.position]), left_out, weight is not None)


def fitted_positions(model: Model, table: Table) -> dict[int, int]:
    """From the place in this table of each column that the fit used, to its place in the fit's."""
    selected = model.codebook.select_from(table, model.method.name)
    return dict(zip(selected.positions, model.codebook.positions, strict=True))


def _kept_positions(fitted: Codebook) -> set[int]:
    """Bins are for fitting. A reader wants the mean."""
    return {c.position for c in fitted.categorical if not isinstance(c, BinnedColumn)}


def _codebook_of(
    counts: TableCounts, positions: Sequence[int], fitted: Codebook
) -> tuple[Codebook, list[Entry]]:
    """The roles that a fit would infer, but blanks never count and numbers stay numbers."""
    table, known = counts.table, {entry.name: entry for entry in fitted.entries or ()}
    na = fitted.style.na if fitted.style else ()
    drafts = []
    for position in sorted(positions):
        name = table.names[position]
        given = known.get(name, Entry(name))
        entry = replace(given, role=None, reason="", levels=(), blank=None, question=None)
        drafts.append(Draft(counts, table.positions.index(position), entry, na, is_wanted=True))
    if drafts:
        decide_roles(drafts, prepare=True, settles_blanks=False)
    for draft in drafts:
        _settle(draft)
    amounts = {draft.position for draft in drafts if draft.entry.role == "number"}
    options = CodebookOptions(
        prepare=True, missing="ignore", is_number=lambda position, _: position in amounts,
        are_numbers_given=True,
    )  # fmt: skip
    builder = Builder(table, options)
    for draft in (draft for draft in drafts if draft.entry.is_clustered):
        # Some of a question's boxes cannot tell who skipped it, so each box stands alone.
        question = draft.entry.question
        draft.amend(question=None)
        builder.add(draft)
        draft.amend(question=question)
    by_position = {draft.position: draft.entry for draft in drafts}
    entries = [by_position.get(p, Entry(name, "unused")) for p, name in enumerate(table.names)]
    codebook = Codebook(table.names, table.has_names, builder.categorical, builder.numeric, entries)
    return codebook, [draft.entry for draft in drafts if not draft.entry.is_clustered]


def _settle(draft: Draft) -> None:
    """Decide between a mean and shares. Words among amounts, such as "Refused", are blanks."""
    if draft.entry.role not in ("nominal", "ordinal", "number") or draft.is_fixed:
        return
    values, n_distinct = draft.amounts[0], draft.n_distinct
    is_said = np.array([is_word(value) for value in values.tolist()], dtype=bool)
    numbers = numbers_in(values[~is_said]) if is_said.sum() <= MOST_WORDS else None
    if not n_distinct:
        draft.decide("unused", "empty")
    elif n_distinct - is_said.sum() * (numbers is not None) <= _MOST_NUMBERS_LISTED:
        return
    elif why := reason_to_leave_out(
        draft.name, draft.values, draft.weights, numbers, n_distinct, draft.n_filled
    ):
        draft.decide("unused", why)
    elif numbers is not None and not why_codes(draft, numbers):
        draft.add_blanks(values[is_said].tolist())
        draft.decide("number", "amounts")


def _sums_by_column(
    counts: TableCounts, labels: HostArray, k: int, codebook: Codebook, positions: Sequence[int]
) -> list[tuple[CategoryColumn | NumberColumn, HostArray]]:
    """In the table's order."""
    parts = counts.map_batches(partial(_batch_sums, codebook, positions, labels, k))
    sums = reduce(lambda a, b: [x + y for x, y in zip(a, b, strict=True)], parts)
    columns: list[CategoryColumn | NumberColumn] = [*codebook.categorical, *codebook.numeric]
    return sorted(zip(columns, sums, strict=True), key=lambda pair: pair[0].position)


def _batch_sums(
    codebook: Codebook, positions: Sequence[int], labels: HostArray, k: int, lazy: LazyBatch,
    first_row: int,
) -> list[HostArray]:  # fmt: skip
    batch = lazy.fetch()
    with Device.of(batch.groups[0].ids).active():
        encoded = codebook.encode(batch, positions)
        ids = [to_host(group.ids) for group in encoded.groups]
        numbers = None if encoded.numbers is None else to_host(encoded.numbers)
    own = labels[first_row : first_row + lazy.n_rows].astype(np.int64)
    weights = np.ones(lazy.n_rows) if lazy.weights is None else lazy.weights
    powers = [np.sign(weights), weights, weights**2]
    sums: dict[int, HostArray] = {}
    for group, held in zip(encoded.groups if codebook.categorical else (), ids, strict=False):
        for index, number, start in zip(group.positions, group.columns, group.starts, strict=True):
            width = int(codebook.layout.widths[number])
            cells = own * width + group.lookup[start:][held[:, index]]
            totals: list[HostArray]
            if lazy.weights is None:
                totals = [np.bincount(cells, minlength=k * width).astype(np.float64)] * 3
            else:
                totals = [np.bincount(cells, power, k * width) for power in powers]
            sums[int(number)] = np.reshape(totals, (3, k, width))
    found = [sums[number] for number in range(len(codebook.categorical))]
    for values in () if numbers is None else numbers.T:
        is_known, known = ~np.isnan(values), np.nan_to_num(values)
        terms = [*(power * is_known for power in powers), weights * known, weights * known**2]
        found.append(np.array([np.bincount(own, term, k) for term in terms])[:, :, None])
    return found
