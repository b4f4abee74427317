"""The few columns that best reproduce the clusters, chosen one at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from gpucat import checks
from gpucat.arrays import Array, HostArray
from gpucat.errors import InputError
from gpucat.explain.scores import with_cost_ranks
from gpucat.kernels.memberships import softmax
from gpucat.model.model import Model
from gpucat.model.regression import (
    RIDGE,
    Coefficients,
    Examples,
    distance_variances,
    regress,
)
from gpucat.model.sample import LabelledSample, draw_labelled_sample
from gpucat.model.short_model import ShortRule, short_model
from gpucat.model.short_run import ShortRun
from gpucat.model.weighing import weights_like_the_fits
from gpucat.readers.table import Table
from gpucat.text import counted, percent
from gpucat.threads import serial_blas

_SAMPLE_ROWS = 8000
_FEWEST_ROWS = 20
_ONE_HELD_OUT_IN = 4
_FIRST_STRETCH = 0.5


@dataclass(frozen=True)
class CurvePoint:
    """The name of the `column` that was added, and the `agreement` of all columns so far."""

    n_columns: int
    column: str
    agreement: float


def agreement_curve(model: Model, table: Table, most_columns: int = 10) -> list[CurvePoint]:
    """What `shorten` reaches with 1, 2, ... columns. Empty if the table has too few rows."""
    weights = weights_like_the_fits(model, table, None)
    sample, codebook = draw_labelled_sample(model, table, weights, _SAMPLE_ROWS), model.codebook
    if len(sample.rows) < _FEWEST_ROWS:
        return []
    with serial_blas():
        steps = enumerate(islice(_add_columns(model, sample), most_columns), 1)
        return [
            CurvePoint(n, codebook.names[position], 1.0 if n == len(codebook.positions) else share)
            for n, (position, _, share) in steps
        ]


def shorten(model: Model, table: Table, n_columns: int) -> tuple[Model, Array | None]:
    """The short model and its labels of the table; or the whole model, if that is short enough."""
    n_columns, n_read = checks.whole_number("n_columns", n_columns), len(model.codebook.positions)
    if n_columns >= n_read:
        return replace(model, run=ShortRun.of(model.run, 1.0)), None
    weights = weights_like_the_fits(model, table, None)
    sample = draw_labelled_sample(model, table, weights, _SAMPLE_ROWS)
    if len(sample.rows) < _FEWEST_ROWS:
        raise InputError(
            f"X has {counted(len(sample.rows), 'row')}, too few to choose columns on some and "
            f"test them on others. Pass at least {_FEWEST_ROWS}, such as the table of the fit."
        )
    with serial_blas():
        *_, (_, rule, agreement) = islice(_add_columns(model, sample), n_columns)
    short, labels = short_model(model, rule, table, weights)
    note = (
        f"Shortened from {n_read:,} columns to {len(short.codebook.positions):,}, which gave the "
        f"same cluster to {percent(agreement)} of the rows held out to test them."
    )
    short = replace(short, run=ShortRun.of(short.run, agreement), notes=[note])
    return with_cost_ranks(short, table, weights), labels


def _add_columns(model: Model, sample: LabelledSample) -> Iterator[tuple[int, ShortRule, float]]:
    """Each next column's position in the table, the rule so far, and its held-out agreement."""
    codebook, k = model.codebook, model.n_clusters
    # The prior and the start suit standardised numbers, which the model's need not be.
    units = np.array([column.deviation / column.scale or 1.0 for column in codebook.numeric])
    learning, testing = _split(model, sample, units)
    owners = np.array(
        [c.position for c in codebook.categorical] + [c.position for c in codebook.numeric]
    )
    n_categorical = len(codebook.categorical)
    is_open = np.ones(len(owners), dtype=bool)
    if not model.run.counts.marginals.column_weights.all():  # the user ruled those columns out
        is_open[:n_categorical] = model.run.counts.marginals.column_weights[:n_categorical] > 0
    is_chosen = np.zeros(len(owners), dtype=bool)
    sizes = learning.targets.sum(axis=1) + RIDGE
    # Over all columns, so that each regression starts where the one before ended.
    known = Coefficients(
        np.zeros((k, codebook.layout.n_slots)),
        np.log(sizes).mean() - np.log(sizes),
        np.zeros(len(codebook.numeric)),
    )
    while is_open.any():
        gains = _gains(learning, known, n_categorical)
        best = np.where(is_open, np.bincount(owners, gains)[owners], -np.inf).argmax()
        position = int(owners[best])
        is_chosen, is_open = is_chosen | (owners == position), is_open & (owners != position)
        categories = np.flatnonzero(is_chosen[:n_categorical]).tolist()
        numbers = np.flatnonzero(is_chosen[n_categorical:]).tolist()
        slots = codebook.layout.spread(np.isin(np.arange(codebook.layout.n_columns), categories))
        start = Coefficients(
            known.costs[:, slots] if categories else np.zeros((k, 2)),
            known.per_row,
            np.where(known.stretches[numbers], known.stretches[numbers], _FIRST_STRETCH),
        )
        narrow = learning.narrowed(categories, numbers)
        found = _neutral_where_unknown(regress(narrow, start), narrow)
        if categories:
            known.costs[:, slots] = found.costs
        known.per_row[:] = found.per_row if categories else found.per_row + found.costs[:, 0]
        known.stretches[numbers] = found.stretches
        agreement = testing.narrowed(categories, numbers).agreement(found)
        found = replace(found, stretches=found.stretches / units[numbers])
        yield position, ShortRule(categories, numbers, found), agreement


def _split(model: Model, sample: LabelledSample, units: HostArray) -> tuple[Examples, Examples]:
    """The rows to learn from, and those held out: the same share of every cluster."""
    n_rows, k, centres = len(sample.rows), model.n_clusters, model.run.table.centres
    order = np.lexsort((np.random.default_rng(0).random(n_rows), sample.labels))
    is_held_out = np.arange(1, n_rows + 1) % _ONE_HELD_OUT_IN == 0
    # Weighted rows are as much evidence as Kish's effective sample size.
    weights = sample.weights * (sample.weights.sum() / (sample.weights @ sample.weights))
    targets = (sample.labels == np.arange(k)[:, None]) * weights
    cells = sample.own_cells
    cells = cells if cells.numbers is None else replace(cells, numbers=cells.numbers / units)
    centres = np.zeros((k, 0)) if centres is None else centres / units
    learning, testing = (
        Examples(cells.pick(rows), model.codebook.layout, centres, targets[:, rows])
        for rows in (order[~is_held_out], order[is_held_out])
    )
    return learning, testing


def _gains(examples: Examples, known: Coefficients, n_categorical: int) -> HostArray:
    """How much each category column, and then each number column, promises to add.

    That is Rao's score statistic, less what a column of noise with as many categories would get.
    """
    p = softmax(examples.costs(known))
    errors = examples.targets - examples.weights * p
    slopes, noise, spreads = np.split(
        examples.counts(np.concat([errors, errors**2, examples.weights * p * (1 - p)])), 3
    )
    of_slots = ((slopes**2 - noise) / (spreads + noise + RIDGE)).sum(axis=0)
    of_numbers = np.maximum(-(examples.distances * errors).sum(axis=(1, 2)), 0) ** 2
    of_numbers /= distance_variances(examples, p) + RIDGE
    return np.append(examples.layout.total(of_slots)[:n_categorical], of_numbers)


def _neutral_where_unknown(coefficients: Coefficients, examples: Examples) -> Coefficients:
    """A category that no row held costs what its column costs on average, and so says nothing."""
    layout, costs = examples.layout, coefficients.costs
    shares = examples.counts(examples.weights[None])[0] / examples.weights.sum()
    means = layout.spread(layout.total(costs * shares))
    return replace(coefficients, costs=np.where(shares > 0, costs, means))
