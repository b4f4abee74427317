"""The whole statement: cells to codes, codes to points, and points to a cluster."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from gpucat import checks
from gpucat.arrays import HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.columns import CategoryColumn, NumberColumn, OptionColumn
from gpucat.errors import listing, warn
from gpucat.export.sql.bands import bands_of, cheapest_by_bands
from gpucat.export.sql.cell import Cell
from gpucat.export.sql.choice import Points, cheapest, distances
from gpucat.export.sql.codes import Coder, unless_unanswered
from gpucat.export.sql.databases import DIALECTS
from gpucat.export.sql.naming import substitutes, table_name, unused_name
from gpucat.export.sql.steps import ROW, Steps, case, total
from gpucat.model.model import Model
from gpucat.readers.declared import FileStyle
from gpucat.text import counted, printable
from gpucat.version import __version__

_Column = CategoryColumn | NumberColumn
_COLUMNS_AT_ONCE = 120


@dataclass
class _Read:
    """For some columns: `codes` and scaled `numbers` by their numbers in the codebook.

    Under any of the `refusals`, `predict` would raise an error.
    """

    codes: dict[int, str] = field(default_factory=dict)
    numbers: dict[int, str] = field(default_factory=dict)
    refusals: list[str] = field(default_factory=list)


def to_sql(model: Model, table: str, dialect: str) -> str:
    sql, codebook = DIALECTS[checks.one_of("dialect", dialect, DIALECTS)], model.codebook
    source, renamed = table_name(table, sql), substitutes(codebook, sql)
    comments = [
        f"Written by gpucat {__version__} for {sql.title}: {counted(model.n_clusters, 'cluster')} "
        f"from {counted(len(codebook.positions), 'column')}.",
        *(f"Cluster {label}: {printable(name)}" for label, name in enumerate(model.names or ())),
        *(f"{name} must hold: {printable(codebook.names[p])}" for p, name in renamed.items()),
    ]
    if renamed:
        warn(
            f"{sql.title} cannot hold the names of {counted(len(renamed), 'column')}, or cannot "
            f"tell them from others, so the SQL reads them as {listing(renamed.values(), 3)}. "
            "Name them so in the table. The SQL's first lines list them."
        )
    steps = Steps(sql)
    label = steps.let("label", _label(model, steps, renamed))
    return steps.select(label, unused_name("cluster", codebook, sql), source, comments)


def _label(model: Model, steps: Steps, renamed: Mapping[int, str]) -> str:
    table, layout = model.run.table.bare(), model.codebook.layout
    bands = bands_of(table.terms, layout) if table.terms else []
    points = Points.of(table, layout)
    values = np.concat([band.values for band in bands]) if bands else points.values
    # What the blocks so far add up to: no value at first, and then one.
    sums: list[list[str]] = [[] for _ in values]
    squares: list[list[str]] = [[] for _ in values]
    refusals: list[str] = []
    for block in _blocks(model.codebook):
        read = _read(model, steps, block, renamed)
        for own, row in zip(sums, values, strict=True):
            own[:] = [steps.let("points", total(own + _terms(steps, read, row, model.codebook)))]
        if read.numbers:
            assert table.centres is not None
            for own, centre in zip(squares, table.centres[:, list(read.numbers)], strict=True):
                terms = distances(steps, list(read.numbers.values()), centre)
                own[:] = [steps.let("distance", total(own + terms))]
        if read.refusals:
            is_refused = case(((test, 1) for test in refusals + read.refusals), 0)
            refusals = [f"{steps.let('refused', is_refused)} = 1"]
        steps.close()
    totals = [own[0] for own in sums]
    if bands:
        label = cheapest_by_bands(steps, bands, totals)
    else:
        label = cheapest(steps, totals, points.unit, [own[0] for own in squares if own])
    return case(((test, "NULL") for test in refusals), label)


def _terms(steps: Steps, read: _Read, values: HostArray, codebook: Codebook) -> list[str]:
    starts, widths = codebook.layout.starts, codebook.layout.widths
    parts = ((code, values[starts[j] : starts[j] + widths[j]]) for j, code in read.codes.items())
    return [steps.dialect.pick(code, part.tolist()) for code, part in parts if part.any()]


def _blocks(codebook: Codebook) -> Iterator[list[_Column]]:
    """A few columns at a time. A cell's options, and a question's boxes, stay together."""
    together: dict[object, list[_Column]] = {}
    for column in codebook.used:
        question = getattr(column, "question", None)
        together.setdefault(column.position if question is None else question, []).append(column)
    block: list[_Column] = []
    for columns in together.values():
        if block and len(block) + len(columns) > _COLUMNS_AT_ONCE:
            yield block
            block = []
        block += columns
    yield block


def _read(
    model: Model, steps: Steps, columns: Sequence[_Column], renamed: Mapping[int, str]
) -> _Read:
    codebook, read = model.codebook, _Read()
    style = codebook.style or FileStyle()
    places = {
        id(column): number
        for kind in (codebook.categorical, codebook.numeric)
        for number, column in enumerate(kind)
    }
    for position, group in groupby(columns, key=lambda column: column.position):
        own, name = list(group), codebook.names[position]
        stored = f"{ROW}.{steps.dialect.identifier(renamed.get(position, name))}"
        coder, first = Coder(Cell(steps, stored, style.decimals.get(name)), style.na), own[0]
        if isinstance(first, NumberColumn):
            read.numbers[places[id(first)]], is_word = coder.number(first)
            read.refusals.append(is_word)
        elif options := [column for column in own if isinstance(column, OptionColumn)]:
            read.codes |= zip((places[id(c)] for c in own), coder.options(options), strict=True)
        else:
            read.codes[places[id(first)]] = coder.category(first)
        if model.method.missing == "error":
            read.refusals.append(coder.is_missing(own))
    for boxes in codebook.questions:
        if boxes[0] in read.codes:
            codes = unless_unanswered(steps, [read.codes[box] for box in boxes])
            read.codes |= zip(boxes, codes, strict=True)
    return read
