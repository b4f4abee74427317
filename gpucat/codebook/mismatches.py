"""The cells of new rows that do not match what the fit saw."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.columns import (
    NO,
    YES,
    BinnedColumn,
    CategoryColumn,
    NumberColumn,
    OptionColumn,
    numbers_of,
)
from gpucat.codebook.table_counts import Tally
from gpucat.codebook.value_counts import held_values
from gpucat.errors import listing
from gpucat.text import percent

_MOST_EXAMPLES = 3
_FEWEST_TO_SUSPECT = 10
_MOST_COLUMNS_NAMED = 5


@dataclass(frozen=True)
class Mismatch:
    """Weights of one column's cells. `outside` the fit's range and `fractions` of 1 are numbers."""

    cells: float = 0.0
    missing: float = 0.0
    unseen: float = 0.0
    numbers: float = 0.0
    outside: float = 0.0
    fractions: float = 0.0
    examples: tuple[Any, ...] = ()
    options_held: tuple[str, ...] = ()

    def __add__(self, other: "Mismatch") -> "Mismatch":
        sums = {name: value + getattr(other, name) for name, value in vars(self).items()}
        sums["examples"] = tuple(dict.fromkeys(sums["examples"]))[:_MOST_EXAMPLES]
        sums["options_held"] = tuple(dict.fromkeys(sums["options_held"]))
        return Mismatch(**sums)


@dataclass(frozen=True)
class Mismatches:
    """By position in the fitted table."""

    columns: Mapping[int, Mismatch] = field(default_factory=dict)

    @classmethod
    def find(cls, codebook: Codebook, tallies: Iterable[Tally]) -> "Mismatches":
        """`tallies` numbers the columns as `codebook.positions` does."""
        readers: dict[int, list[CategoryColumn | NumberColumn]] = {}
        for column in codebook.used:
            readers.setdefault(column.position, []).append(column)
        positions = list(readers)
        return cls(
            {
                positions[number]: _mismatch(readers[positions[number]], levels, totals)
                for number, levels, totals in tallies
            }
        )

    def __add__(self, other: "Mismatches") -> "Mismatches":
        return Mismatches(
            {p: self.columns.get(p, Mismatch()) + found for p, found in other.columns.items()}
        )

    def unseen(self, codebook: Codebook) -> dict[str, int]:
        counts = {codebook.names[p]: round(self.columns[p].unseen) for p in sorted(self.columns)}
        return {name: count for name, count in counts.items() if count}

    def messages(self, codebook: Codebook, counts: HostArray) -> list[str]:
        """What a person should hear of. `counts` is the fit's weight in each slot."""
        parts = list(zip(codebook.categorical, codebook.layout.split(counts), strict=False))
        # Values seen once say how often a column brings a new one in any case (Good and Turing).
        novelty = {c.position: own[own <= 1].sum() / (own.sum() or 1) for c, own in parts}
        unseen, messages = [], []
        for column in {column.position: column for column in codebook.used}.values():
            found, name = self.columns[column.position], codebook.names[column.position]
            expected = (
                0.2 if isinstance(column, OptionColumn) else 3 * novelty.get(column.position, 0)
            )
            is_many = found.unseen >= _FEWEST_TO_SUSPECT or found.unseen == found.cells > 2
            if is_many and found.unseen > min(max(expected, 0.01), 0.99) * found.cells:
                shown = listing(found.examples) if found.examples else "blanks"
                unseen.append(f"{name!r} ({percent(found.unseen / found.cells)} of cells: {shown})")
            messages += _range_message(column, found)
        if gone := [c.name for c, own in parts if _is_gone(c, own, self.columns[c.position])]:
            messages.append(
                f"No row has {listing(gone)}, which many had in the fit. Check that the options "
                "are worded as in the fitted table."
            )
        if unseen:
            more = len(unseen) - _MOST_COLUMNS_NAMED
            named = ", ".join(unseen[:_MOST_COLUMNS_NAMED]) + f" and {more:,} more" * (more > 0)
            messages.append(
                f"Some values were never seen in the fit, in {named}. Check that they are spelled, "
                "and encoded, as in the fitted table."
            )
        return messages


def _is_gone(column: CategoryColumn, counts: HostArray, found: Mismatch) -> bool:
    if not isinstance(column, OptionColumn) or column.option in found.options_held:
        return False
    return bool((found.cells - found.missing) * counts[YES] > 2 * _FEWEST_TO_SUSPECT * counts.sum())


def _mismatch(
    columns: Sequence[CategoryColumn | NumberColumn], levels: HostArray, totals: HostArray
) -> Mismatch:
    values, weights, missing = held_values(levels, totals)
    column, found = columns[0], Mismatch(float(totals.sum()), float(missing))
    if isinstance(column, CategoryColumn):
        codes = column.codes_of(values)
        is_unseen = codes == column.n_categories
        if isinstance(column, OptionColumn):
            options = {c.option: c.codes_of(values) for c in columns if isinstance(c, OptionColumn)}
            is_unseen |= np.all([own == NO for own in options.values()], axis=0)
            held = tuple(option for option, own in options.items() if YES in own)
            found = replace(found, options_held=held)
        examples = tuple(values[is_unseen[:-1]][:_MOST_EXAMPLES].tolist())
        unseen = float(np.append(weights, missing)[is_unseen].sum())
        found = replace(found, unseen=unseen, examples=examples)
    if isinstance(column, BinnedColumn | NumberColumn) and column.matching and column.matching.span:
        numbers = numbers_of(values, column.notation, column.matching)
        low, high = column.matching.span
        is_number, is_foreign = ~np.isnan(numbers), np.zeros(len(values), dtype=bool)
        if column.notation.unit:
            is_foreign[is_number] = [*map(column.notation.has_other_unit, values[is_number])]
        found = replace(
            found,
            unseen=found.unseen + float(weights[is_foreign].sum()),
            examples=(*found.examples, *values[is_foreign][:_MOST_EXAMPLES].tolist()),
            numbers=float(weights[is_number].sum()),
            outside=float(weights[(numbers < low) | (numbers > high)].sum()),
            fractions=float(weights[(numbers > 0) & (numbers < 1)].sum()),
        )
    return found


def _range_message(column: CategoryColumn | NumberColumn, found: Mismatch) -> list[str]:
    if not (isinstance(column, BinnedColumn | NumberColumn) and column.matching and found.numbers):
        return []
    low, high = column.matching.span or (0.0, 0.0)
    is_share = column.notation.unit == "%" and high > 5 and found.fractions > 0.8 * found.numbers
    if not (is_share or (found.outside >= max(_FEWEST_TO_SUSPECT, 0.8 * found.numbers))):
        return []
    return [
        f"Most numbers in {column.name!r} are unlike those of the fit, which ran from {low:g} to "
        f"{high:g}. Check their unit and decimal mark, and whether percentages are written as 45% "
        "or as 0.45."
    ]
