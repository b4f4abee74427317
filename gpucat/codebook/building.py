"""From a column's entry and its values to the columns that give its codes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any, NoReturn

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.bins import Cuts, bin_names, find_cuts
from gpucat.codebook.columns import (
    BinnedColumn,
    CategoryColumn,
    NumberColumn,
    OptionColumn,
    TickBoxColumn,
    require_numbers,
    split_answers,
)
from gpucat.codebook.draft import Draft
from gpucat.codebook.high_cardinality import Values, check_category_count
from gpucat.codebook.matching import Matching, are_among, keys_of, plain_text
from gpucat.codebook.numbers import Notation
from gpucat.codebook.options import CodebookOptions
from gpucat.codebook.prepare import MOST_PLAIN_VALUES, MOST_WORDS, is_word, numbers_in
from gpucat.codebook.roles.multi_select import find_options, likeliest_separator
from gpucat.codebook.roles.scales import find_order
from gpucat.errors import InputError, listing
from gpucat.readers.table import Table
from gpucat.readers.values import as_numbers, looks_blank, objects, sort_order, typed_numbers

_NO_OR_YES = objects(["no", "yes"])
_PLAIN_MATCHING = Matching()
_MOST_WORDS_AMONG_NUMBERS = 20


@dataclass
class Builder:
    """Collects the columns of a table, with the weight of all rows in each of their slots.

    It also completes each entry with what it settles, such as the edges of bins.
    """

    table: Table
    options: CodebookOptions
    categorical: list[CategoryColumn] = field(default_factory=list)
    numeric: list[NumberColumn] = field(default_factory=list)
    counts: list[HostArray] = field(default_factory=list)
    ignores_missing: list[bool] = field(default_factory=list)
    continuous: list[str] = field(default_factory=list)
    case_clashes: list[str] = field(default_factory=list)
    stop_clashes: list[str] = field(default_factory=list)
    unordered: list[str] = field(default_factory=list)

    def add(self, draft: Draft) -> None:
        if draft.missing_weight and self.options.missing == "error":
            refuse_missing(draft.name)
        role = draft.entry.role
        if self._stays_a_number(draft):
            self._add_number(draft)
        elif role == "number":
            self._add_bins(draft)
        elif role == "tick_box":
            self._add_tick_box(draft)
        elif role == "multi_select":
            self._add_options(draft)
        else:
            self._add_categories(draft)

    def _stays_a_number(self, draft: Draft) -> bool:
        options, entry = self.options, draft.entry
        if options.is_number is None:
            return False
        is_category = entry.role in ("tick_box", "multi_select") or entry.reason.startswith("codes")
        if not options.are_numbers_given and (is_category or draft.is_fixed):
            return entry.role == "number" and numbers_in(draft.amounts[0]) is not None
        return options.is_number(draft.position, self._amounts(draft)[0])

    def _amounts(self, draft: Draft) -> Values:
        """A table that is not prepared has only its plain numbers read."""
        return draft.amounts if draft.entry.role == "number" else (draft.values, draft.weights)

    def _ignores_missing(self, draft: Draft) -> bool:
        missing = self.options.missing
        return missing == "ignore" or (missing == "auto" and draft.entry.blank == "ignore")

    def _has_missing_code(self, draft: Draft) -> bool:
        # To be ignored, a missing cell in new rows must differ from an unseen value.
        return bool(draft.missing_weight) or self._ignores_missing(draft)

    def _keep(self, draft: Draft, column: CategoryColumn, counts: HostArray | None = None) -> None:
        self.categorical.append(column)
        self.counts.append(np.zeros(column.n_categories + 1) if counts is None else counts)
        self.ignores_missing.append(self._ignores_missing(draft))

    def _add_number(self, draft: Draft) -> None:
        is_read = draft.entry.role == "number"
        values, weights = self._amounts(draft)
        span = _span(as_numbers(values))
        if draft.is_sampled:
            values, weights = (draft.as_numbers if is_read else draft.as_text).for_scaling()
        numbers = require_numbers(draft.name, values)
        order = np.argsort(numbers)[: np.count_nonzero(~np.isnan(numbers))]
        mean, deviation = 0.0, 0.0
        if len(order):
            numbers, weights = numbers[order], weights[order]
            mean = float(np.average(numbers, weights=weights))
            if numbers[0] < numbers[-1]:
                extent = numbers[-1] - numbers[0]
                squares = ((numbers - mean) / extent) ** 2  # so that none overflows
                deviation = float(extent * np.average(squares, weights=weights) ** 0.5)
        weight = max(self.options.column_weights.get(draft.position, 1.0), 1e-40)
        scale = (deviation if self.options.scale_numbers and deviation else 1.0) / weight**0.5
        notation, matching = draft.notation if is_read else Notation(), _matching(draft, span)
        column = NumberColumn(
            draft.name, draft.position, mean, scale, deviation, notation, matching
        )
        self.numeric.append(column)
        reason = draft.entry.reason if is_read else "amounts: the method measures numbers"
        draft.decide("number", reason, unit=notation.unit, decimal=notation.decimal, blank="ignore")

    def _add_bins(self, draft: Draft) -> None:
        values, weights = draft.amounts
        numbers = as_numbers(values)
        _check_numbers(draft, values, numbers)
        if draft.is_sampled:
            values, weights = draft.as_numbers.for_bins()
        elif values.dtype == np.float32:  # so that 0.7 is the 0.7 of any other form of the table
            values = values.astype(str).astype(np.float64)
        numbers, entry = as_numbers(values), draft.entry
        cuts = (
            find_cuts(numbers, weights)
            if entry.edges is None
            else Cuts(entry.edges, entry.own_bins)
        )
        span = float(np.nanmin(numbers)), float(np.nanmax(numbers))
        edges = cuts.lower_bounds(*span)
        others = np.flatnonzero(np.isnan(numbers) & (values.dtype == object))
        said = [index for index in others if is_word(values[index])]
        words, _ = self._joined_spellings(draft, values[said], weights[said])
        # A word that spells a bin's name belongs in that bin.
        names = objects(dict.fromkeys([*bin_names(numbers, edges), *sorted(words)]))
        column = BinnedColumn(
            draft.name, draft.position, names,
            self._has_missing_code(draft) or len(said) < len(others), self.table.merge_case,
            _matching(draft, span), edges=edges, own_bins=cuts.own, notation=draft.notation,
        )  # fmt: skip
        every_weight = np.append(weights, draft.missing_weight)
        counts = np.bincount(column.codes_of(values), every_weight, column.n_categories + 1)
        self._keep(draft, column, counts)
        unit, decimal = draft.notation.unit, draft.notation.decimal
        draft.amend(edges=cuts.edges, own_bins=cuts.own, unit=unit, decimal=decimal)

    def _add_tick_box(self, draft: Draft) -> None:
        entry = draft.entry
        _check_sides(draft)
        question = entry.question if self._ignores_missing(draft) else None
        can_be_missing = draft.blanks or (entry.unticked and draft.missing_weight)
        column = TickBoxColumn(
            draft.name, draft.position, _NO_OR_YES,
            bool(can_be_missing) or self._ignores_missing(draft), self.table.merge_case,
            _matching(draft), ticked=entry.ticked, unticked=entry.unticked, question=question,
        )  # fmt: skip
        self._keep(draft, column)

    def _add_options(self, draft: Draft) -> None:
        separator = draft.entry.separator or likeliest_separator(draft)
        # A column that was nominal lists whole cells as its levels.
        given = [a for level in draft.entry.levels for a in split_answers(str(level), separator)]
        options = list(dict.fromkeys(given)) or find_options(draft, separator)
        if not options:
            raise InputError(
                f"Column {draft.name!r} has no answers to split. Give it another role."
            )
        if given:
            held = find_options(draft, separator)
            codes = [held.index(option) if option in held else len(held) for option in options]
            _check_levels(draft.name, options, codes, held)
        has_missing = self._has_missing_code(draft) or any(map(looks_blank, draft.values.tolist()))
        for option in options:
            column = OptionColumn(
                f"{draft.name}: {option}", draft.position, _NO_OR_YES, has_missing,
                self.table.merge_case, _matching(draft), option=option, separator=separator,
            )  # fmt: skip
            self._keep(draft, column)
        draft.amend(separator=separator, levels=tuple(options))

    def _add_categories(self, draft: Draft) -> None:
        values, weights = draft.values, draft.weights
        if len(values) > MOST_PLAIN_VALUES and not (draft.is_fixed or self.options.prepare):
            numbers = numbers_in(values, MOST_WORDS)
            self.continuous += [draft.name] * bool(numbers is not None and np.nansum(numbers % 1))
        if draft.is_sampled:
            values, weights = draft.as_text.in_full()
        check_category_count(draft.name, len(values))
        if values.dtype == object and len(values):
            values, weights = self._joined_spellings(draft, values, weights)
            order = sort_order(values)
            values, weights = values[order], weights[order]
            values = typed_numbers(values) if self.table.is_text else values
        has_missing = self._has_missing_code(draft)
        column = CategoryColumn(
            draft.name, draft.position, values, has_missing, self.table.merge_case, _matching(draft)
        )
        last = [draft.missing_weight, 0.0] if has_missing else [0.0]
        self._keep(draft, column, np.concat([weights, last]))
        if draft.entry.role == "ordinal":
            draft.amend(levels=self._order(draft, column))

    def _order(self, draft: Draft, column: CategoryColumn) -> tuple[Any, ...]:
        """The levels of a scale, as the column's own values where it has them."""
        values, given = column.values.tolist(), draft.entry.levels
        if given:
            codes = column.codes_of(objects(given))[:-1].tolist()
            _check_levels(draft.name, given, codes, values)
            return tuple(
                values[c] if c < len(values) else v for v, c in zip(given, codes, strict=True)
            )
        numbers = as_numbers(draft.notation.read(column.values))
        if 2 * (n_known := np.count_nonzero(~np.isnan(numbers))) > len(values):
            return tuple(column.values[np.argsort(numbers)[:n_known]].tolist())
        labels = [*draft.declared.order, *draft.declared.value_labels.values()]
        if order := [level for level in dict.fromkeys(labels) if level in values]:
            return tuple(order)
        if (found := find_order(values)) is None and len(values) > 2:
            self.unordered.append(draft.name)
        return tuple(values if found is None else found[0])

    def _joined_spellings(self, draft: Draft, values: HostArray, weights: HostArray) -> Values:
        """Join the texts that are one category, and note those that differ only by case."""
        if self.options.prepare and (groups := _groups(values, plain_text, always=True)):
            values, weights = _joined(values, weights, groups)
            values = objects(_applied(_trimmed, value) for value in values.tolist())
        if self.options.prepare and (groups := _groups(values, lambda text: text.rstrip("."))):
            twins = min(sorted(values[group]) for group in groups if len(group) > 1)
            self.stop_clashes.append(f"{draft.name!r} ({listing(twins)})")
        if not (groups := _groups(values, str.casefold)):
            return values, weights
        if self.table.merge_case:
            return _joined(values, weights, groups)
        # Single letters are codes, where case often means something.
        clashes = [sorted(values[g]) for g in groups if len(g) > 1 < len(values[g[0]])]
        self.case_clashes += [f"{draft.name!r} ({listing(min(clashes))})"] if clashes else []
        return values, weights


def refuse_missing(name: str) -> NoReturn:
    raise InputError(
        f"Column {name!r} has missing values (NaN or None), and missing='error'. Fill them in, or "
        "pass missing='category' or missing='ignore'."
    )


def _applied(change: Callable[[str], str], value: Any) -> Any:
    return change(value) if isinstance(value, str) else value


def _trimmed(text: str) -> str:
    return text if text == text.strip() else text.strip()  # `strip` would change a subclass's type


def _groups(
    values: HostArray, key: Callable[[str], str], always: bool = False
) -> list[list[int]] | None:
    """The indices of the values with each key. None if no two share one, or no key differs."""
    listed = values.tolist()
    keys = [_applied(key, value) for value in listed]
    if keys == listed if always else len(set(keys)) == len(keys):
        return None
    groups: dict[object, list[int]] = {}
    for index, found in enumerate(keys):
        groups.setdefault(found, []).append(index)
    return list(groups.values())


def _joined(values: HostArray, weights: HostArray, groups: list[list[int]]) -> Values:
    """Each group under its commonest spelling."""
    commonest = [min(group, key=lambda i: (-weights[i], values[i])) for group in groups]
    return objects(values[commonest]), np.array([weights[group].sum() for group in groups])


def _span(numbers: HostArray) -> tuple[float, float] | None:
    known = numbers[~np.isnan(numbers)]
    return (float(known.min()), float(known.max())) if len(known) else None


def _matching(draft: Draft, span: tuple[float, float] | None = None) -> Matching:
    codes = draft.declared.value_labels
    if not (draft.blanks or codes or span):
        return _PLAIN_MATCHING
    return Matching(draft.blanks, tuple(codes.items()), span)


def _check_numbers(draft: Draft, values: HostArray, numbers: HostArray) -> None:
    unread = values[np.isnan(numbers)].tolist()
    others = [value for value in unread if not (looks_blank(value) or isinstance(value, float))]
    are_words = all(map(is_word, others)) and len(others) <= _MOST_WORDS_AMONG_NUMBERS
    if np.isnan(numbers).all() or not are_words:
        raise InputError(
            f"Column {draft.name!r} has the role 'number', but holds "
            f"{listing(others, 3) or 'none'}. Give it another role, or set its unit and decimal in "
            "the codebook."
        )


def _check_sides(draft: Draft) -> None:
    entry = draft.entry
    known = keys_of([*entry.ticked, *entry.unticked])
    others = [
        v for v in draft.values[~are_among(draft.values, known)].tolist() if not looks_blank(v)
    ]
    if others:
        raise InputError(
            f"Column {draft.name!r} has the role 'tick_box', which is for one value or a blank, "
            f"but holds {listing(others, 4)}. Give it another role, or set its "
            "ticked and unticked in the codebook."
        )


def _check_levels(name: str, given: Sequence[Any], codes: list[int], values: list[Any]) -> None:
    """A level that no row holds is fine, unless it looks like a slip for one that is unlisted."""
    unlisted = [str(value) for code, value in enumerate(values) if code not in codes]
    absent = [level for level, code in zip(given, codes, strict=True) if code >= len(values)]
    for level in absent:
        if close := get_close_matches(str(level), unlisted, 1, 0.8):
            raise InputError(
                f"Codebook entry {name!r}: the column has no level {level!r}. Did you mean "
                f"{close[0]!r}?"
            )
    if len(absent) == len(given) and values:
        raise InputError(
            f"Codebook entry {name!r}: the column holds none of its levels. List its own values, "
            f"which are {listing(values)}."
        )
