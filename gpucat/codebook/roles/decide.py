"""The order in which the evidence is weighed: each column alone, then columns together."""

from collections.abc import Sequence

import numpy as np

from gpucat.codebook.draft import Draft
from gpucat.codebook.prepare import MOST_PLAIN_VALUES, are_codes, reason_to_leave_out
from gpucat.codebook.roles.blanks import settle_blanks
from gpucat.codebook.roles.codes import why_codes, why_serial
from gpucat.codebook.roles.metadata import find_metadata
from gpucat.codebook.roles.multi_select import find_separator
from gpucat.codebook.roles.restatements import find_restatements
from gpucat.codebook.roles.scales import MOST_LEVELS, find_order, order_of_labels
from gpucat.codebook.roles.tick_boxes import describe_tick_boxes, find_tick_boxes
from gpucat.codebook.roles.trends import UNDECIDED, find_numbered_scales
from gpucat.codebook.roles.weights import find_likely_weights
from gpucat.readers.values import as_number, looks_blank

_MOST_PLAIN_AMOUNTS = 12
_NO_ORDER = "answers with no known order"


def decide_roles(drafts: Sequence[Draft], prepare: bool, settles_blanks: bool) -> None:
    """Give every draft a role, unless the user has. Without `prepare`, that is nominal."""
    for draft in drafts:
        if not draft.is_fixed:
            _decide_alone(draft) if prepare else draft.decide("nominal", "as given")
    if prepare:
        find_likely_weights(drafts)
        find_metadata(drafts)
        find_tick_boxes(drafts)
    describe_tick_boxes(drafts)
    if settles_blanks:
        settle_blanks(_clustered(drafts))
    if prepare:
        find_restatements([draft for draft in _clustered(drafts) if not draft.has_own_weight])
        find_numbered_scales(_clustered(drafts))


def decide_plain_roles(drafts: Sequence[Draft]) -> None:
    """Only bin plain numbers, and leave out identifiers, dates and free text.

    Starting rows that are given by position may have been written for these columns.
    """
    for draft in (draft for draft in drafts if not draft.is_fixed):
        numbers = None if draft.notation.unit not in (None, *"%$€£¥₹") else draft.numbers
        if reason := _reason_to_leave_out(draft, numbers):
            draft.decide("unused", reason)
        elif numbers is not None and len(draft.values) > MOST_PLAIN_VALUES:
            draft.decide("nominal" if are_codes(draft.name, numbers) else "number", "many numbers")
        else:
            draft.decide("nominal", _NO_ORDER)
    describe_tick_boxes(drafts)


def _clustered(drafts: Sequence[Draft]) -> list[Draft]:
    return [draft for draft in drafts if draft.entry.is_clustered]


def _reason_to_leave_out(draft: Draft, numbers: np.ndarray | None) -> str | None:
    return reason_to_leave_out(
        draft.name, draft.values, draft.weights, numbers, draft.n_distinct, draft.n_filled
    )


def _decide_alone(draft: Draft) -> None:
    numbers, n_distinct = draft.numbers, draft.n_distinct
    if numbers is None and (separator := find_separator(draft)):
        reason = f"several answers in a cell: a short list of them recurs, parted by {separator!r}"
        draft.decide("multi_select", reason, separator=separator)
    elif (why := _why_unusable(draft)) and (draft.is_sampled or not draft.is_wanted):
        draft.decide("unused", why)
    elif order := _declared_order(draft):
        draft.decide("ordinal", "a scale: the file gives its order", levels=tuple(order))
    elif numbers is None or draft.declared.value_labels:
        found = find_order(draft.values.tolist())
        if found is None:
            draft.decide("nominal", _NO_ORDER)
        else:
            draft.decide("ordinal", found[1], levels=tuple(found[0]))
    elif n_distinct > (_MOST_PLAIN_AMOUNTS if _is_measured(draft, numbers) else MOST_PLAIN_VALUES):
        if why := why_codes(draft, numbers):
            draft.decide("nominal", f"codes: {why}")
        else:
            unit = f" in {draft.notation.unit}" if draft.notation.unit else ""
            draft.decide("number", f"amounts: it has {n_distinct:,} distinct numbers{unit}")
    elif n_distinct > 2 and (draft.notation.unit or np.nansum(numbers % 1)):
        draft.decide("ordinal", "amounts: few enough to keep each one")
    else:
        draft.decide("nominal", UNDECIDED)


def _is_measured(draft: Draft, numbers: np.ndarray) -> bool:
    """Whether it has a unit, or its numbers seldom recur and are not a run of codes."""
    if draft.notation.unit:
        return True
    is_spread = np.nansum(numbers % 1) or np.nanmax(numbers) - np.nanmin(numbers) > 2 * len(numbers)
    return bool(is_spread and 2 * np.count_nonzero(draft.amounts[1] <= 1) > len(numbers))


def _why_unusable(draft: Draft) -> str | None:
    numbers = draft.numbers
    if not draft.n_distinct:
        return "empty: no row has a value"
    reason = _reason_to_leave_out(draft, numbers)
    # What a few people typed beside "other".
    is_written_in = draft.values.dtype == object and 2 * draft.missing_weight > draft.total_weight
    if is_written_in and numbers is None and draft.n_distinct >= max(5, 0.4 * draft.n_filled):
        reason = reason if reason == "a date or time" else "free text"
    if reason:
        return (
            f"{reason}: it has {draft.n_distinct:,} distinct values in {draft.n_filled:,.0f} cells"
        )
    why = None if numbers is None else why_serial(draft, numbers)
    return why and f"an identifier: {why}"


def _declared_order(draft: Draft) -> Sequence[object] | None:
    """From an ordered type, or from value labels whose ends read as those of a scale."""
    declared = draft.declared
    if not (declared.order or declared.value_labels) or not 2 < len(draft.values) <= MOST_LEVELS:
        return None
    held = [value for value in draft.values.tolist() if not looks_blank(value)]
    order = declared.order or order_of_labels(list(declared.value_labels.values()))
    if not order:
        return None
    # Often only a scale's ends have labels, and the numbers between them stand for themselves.
    codes = {label: code for code, label in declared.value_labels.items()}
    bare = [value for value in held if value not in codes and as_number(value) is not None]
    if bare and codes and all(as_number(code) is not None for code in codes.values()):
        labelled = [label for label in order if label in held]
        return sorted([*labelled, *bare], key=lambda v: float(as_number(codes.get(v, v))))
    return [level for level in order if level in held]
