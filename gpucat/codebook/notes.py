"""A few sentences on how the table was read. The codebook has the rest."""

from collections.abc import Iterable, Sequence
from shlex import quote

from gpucat.codebook.draft import Draft
from gpucat.codebook.roles.weights import LIKELY_WEIGHT
from gpucat.errors import listing
from gpucat.text import counted, shortened

_LONGEST_NAME = 50


def preparation_notes(drafts: Sequence[Draft], binned: Sequence[str]) -> list[str]:
    """What was done that the user did not ask for, and that changes what a column counts for."""
    left_out: dict[str, list[str]] = {}
    for draft in drafts:
        if draft.entry.role == "unused" and not draft.is_fixed:
            left_out.setdefault(draft.entry.reason.partition(":")[0], []).append(draft.name)
    notes = []
    for why, names in left_out.items():
        notes.append(f"Left out as {why}: {_named(names)}.")
        if why == LIKELY_WEIGHT:
            name = names[0]
            notes[-1] += f" To weigh rows by it, pass --weight {quote(name)} or weight={name!r}."
    return notes + ([f"Cut into quantile bins: {_named(binned)}."] if binned else [])


def reading_notes(drafts: Sequence[Draft], settles_blanks: bool) -> list[str]:
    def having(*roles: str) -> list[Draft]:
        return [draft for draft in drafts if draft.entry.role in roles]

    notes = []
    if boxes := having("tick_box"):
        n_questions = len({box.entry.question or box.name for box in boxes})
        notes.append(
            f"Read {counted(len(boxes), 'column')} as the tick boxes of "
            f"{counted(n_questions, 'question')}."
        )
    if split := having("multi_select"):
        notes.append(f"Split into their several answers: {_named(d.name for d in split)}.")
    gappy = [d for d in having("nominal", "ordinal", "number") if d.missing_weight]
    if settles_blanks and (ignored := [d.name for d in gappy if d.entry.blank == "ignore"]):
        notes.append(f"Blanks and fillers are ignored, as no answer, in {_named(ignored, 3)}.")
    notes += [f"Rows are weighted by {draft.name!r}." for draft in having("weight")]
    if described := having("describe"):
        notes.append(f"Kept out of the fit, to describe it: {_named(d.name for d in described)}.")
    return notes


def _named(names: Iterable[str], most: int = 8) -> str:
    short = [shortened(name, _LONGEST_NAME) for name in names]
    return listing(short, most if sum(map(len, short[:most])) < 3 * _LONGEST_NAME else min(most, 3))
