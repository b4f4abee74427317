"""From a table's value counts to its codebook, saying what was done and what looks odd."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.building import Builder
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.columns import BinnedColumn
from gpucat.codebook.draft import Draft
from gpucat.codebook.entry import Entry
from gpucat.codebook.notes import preparation_notes, reading_notes
from gpucat.codebook.options import CodebookOptions
from gpucat.codebook.roles.decide import decide_plain_roles, decide_roles
from gpucat.codebook.roles.long_form import long_form_message
from gpucat.codebook.table_counts import TableCounts
from gpucat.errors import DataWarning, InputError, NotedWarning, PreparationWarning, listing
from gpucat.readers.declared import FileStyle
from gpucat.readers.table import Table


@dataclass(frozen=True)
class Inference:
    """A codebook, and what a fit needs to know about the rows that it was inferred from.

    `counts` is the weight of all rows in each slot, or None if only the encoded rows can tell.
    `n_codes` is, per column, one more than the highest code that a row can hold. The `ignored`
    slots count for nothing. `warnings` are for the caller to give, each with its category.
    """

    codebook: Codebook
    counts: HostArray | None
    n_codes: HostArray
    ignored: HostArray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    notes: Sequence[str] = ()
    warnings: Sequence[tuple[str, type[Warning]]] = ()

    def counted_by(self, count_rows: Callable[[], HostArray]) -> HostArray:
        return count_rows() if self.counts is None else self.counts


def infer_codebook(
    counts: TableCounts, options: CodebookOptions, *, plainly: bool = False
) -> Inference:
    """Decide what each column is. This is the only place that does.

    `plainly` prepares the table by `decide_plain_roles`, with no look at the columns together.
    """
    table, instructions = counts.table, options.instructions
    drafts, settles_blanks = _drafts(counts, options), options.missing == "auto"
    has_roles = options.prepare or settles_blanks or bool(instructions.given)
    if plainly:
        decide_plain_roles(drafts)
    elif has_roles:
        decide_roles(drafts, options.prepare, settles_blanks)
    builder = Builder(table, options)
    for draft in drafts:
        if draft.entry.is_clustered or draft.entry.role is None:
            builder.add(draft)
    binned = [column.name for column in builder.categorical if isinstance(column, BinnedColumn)]
    steps = preparation_notes(drafts, binned)
    if not (builder.categorical or builder.numeric):
        raise InputError(
            f"No column is left to cluster. {' '.join(steps)} Pass prepare=False to keep them."
        )
    style = replace(table.style or FileStyle(), na=instructions.na)
    entries = _entries(table, drafts, options, style) if has_roles else None
    codebook = Codebook(
        table.names, table.has_names, builder.categorical, builder.numeric, entries, style
    )
    totals = np.concat(builder.counts or [np.array([counts.weight, 0.0])])
    is_counted = instructions.weight_position is None and not codebook.has_derived_columns
    layout, n_codes = codebook.layout, codebook.layout.widths
    # Values that only rows of weight 0 hold were left out, and take the unseen code.
    if is_counted and counts.n_present == counts.n_rows:
        last_used = layout.largest(np.where(totals > 0, np.arange(layout.n_slots), 0))
        n_codes = last_used - layout.starts + 1
    doubt = long_form_message(drafts, counts.n_present) if options.prepare else None
    doubts = [doubt] if doubt else []
    warnings: list[tuple[str, type[Warning]]] = [(" ".join(steps), PreparationWarning)] * bool(
        steps
    )
    return Inference(
        codebook,
        totals if is_counted else None,
        n_codes,
        layout.unseen_slots[builder.ignores_missing or [False]] - 1,
        [*counts.notes, *steps, *reading_notes(drafts, settles_blanks), *doubts],
        warnings
        + [(text, NotedWarning) for text in doubts]
        + [(text, DataWarning) for text in _oddities(builder)],
    )


def _drafts(counts: TableCounts, options: CodebookOptions) -> list[Draft]:
    instructions, table, drafts = options.instructions, counts.table, []
    for column, position in enumerate(table.positions):
        entry = instructions.given.get(position) or Entry(table.names[position])
        if instructions.decimal:
            entry = replace(entry, decimal=instructions.decimal)
        draft = Draft(counts, column, entry, instructions.na, position in instructions.wanted)
        draft.has_own_weight = options.column_weights.get(position, 1) != 1
        drafts.append(draft)
    return drafts


def _entries(
    table: Table, drafts: Sequence[Draft], options: CodebookOptions, style: FileStyle
) -> tuple[Entry, ...]:
    """One for every column of the table, each with the marks and blanks that it was read with."""
    entries = {}
    for draft in drafts:
        if draft.entry.is_clustered:
            is_ignored = options.missing == "ignore" or draft.entry.blank == "ignore"
            is_ignored &= options.missing in ("auto", "ignore")
            draft.amend(
                blank="ignore" if is_ignored else "answer",
                missing=tuple(dict.fromkeys([*draft.declared.missing, *draft.entry.missing])),
                decimal=style.decimals.get(draft.name) or draft.entry.decimal,
            )
        entries[draft.position] = draft.entry
    given = {**options.instructions.given, **entries}
    return tuple(
        given.get(position) or Entry(name, "unused", "excluded", _label(table, name))
        for position, name in enumerate(table.names)
    )


def _label(table: Table, name: str) -> str | None:
    return table.declared[name].label if name in table.declared else None


def _oddities(builder: Builder) -> Iterator[str]:
    if builder.continuous:
        yield (
            f"Each of the many distinct fractions in {listing(builder.continuous)} counts as a "
            "category of its own. Pass prepare=True to bin them, or use KPrototypes."
        )
    if builder.case_clashes:
        yield (
            f"Some categories differ only by case, in {', '.join(builder.case_clashes[:5])}. To "
            "merge them, pass --merge-case, or merge_case=True to gpucat.fit."
        )
    if builder.stop_clashes:
        yield (
            f"Some categories differ only by a last dot, in {', '.join(builder.stop_clashes[:5])}. "
            "If they are one answer, spell them alike."
        )
    if builder.unordered:
        yield (
            f"The order of the answers in {listing(builder.unordered)} is not known, so it is "
            "taken to be alphabetical. Give it as the levels of a codebook; see gpucat inspect."
        )
