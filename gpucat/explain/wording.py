"""Which columns are the items of one question, found from their names and labels."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gpucat.codebook.codebook import Codebook
from gpucat.codebook.columns import OptionColumn
from gpucat.codebook.entry import Entry

_BRACKETED = re.compile(r"(.+?) ?(?:\[(.+)\]|\(choice=(.+)\))")
_AFTER_SENTENCE = re.compile(r"(?<=[?.!…\uff1f\u3002])\)?(?: ?[-\u2013:] | |(?<=[\uff1f\u3002]))")
_SEPARATOR = re.compile(r" [-\u2013\u2014|] |: ")
_COMMA = re.compile(r", ")
_ITEM_FIRST = re.compile(r"\[(.+?)\] ?(.+)|([^?]+?)(?: - |: ?)(.+\?.*)")
_LONE_OPTION = re.compile(r"(.+\?.*?) - (.+)")
_CODE = re.compile(r"([^\W\d]+_?[0-9]+[a-zA-Z]?)(?:[_.]|r|(?<=[0-9])(?=[a-z]$))\w+")
_INSTRUCTION = re.compile(
    r"(?i) ?[(\[]?(?:please )?(?:select|check|tick|choose|mark) (?:all|as many|up to)\b[^?]{0,40}$"
)
_NONE = re.compile(r"(?i)(none|nothing|neither)( of (the above|these|them))?\.?")
_SHORTEST_CLAUSE = 40  # before a comma
_SHORTEST_SENTENCE = 12  # or "No. of rooms" would be an item of "No."
_LONGEST_SPLIT = 2000


@dataclass(frozen=True)
class Wording:
    """A column as a reader knows it. `item` is its option or statement, if the question has any."""

    question: str = ""
    item: str = ""

    @property
    def brief(self) -> str:
        """The question without an instruction such as "Please select all that apply"."""
        return _INSTRUCTION.sub("", self.question) or self.question

    @property
    def is_one_name(self) -> bool:
        """Whether the item says the question again, as Q2_1 does Q2."""
        return self.item.startswith(self.question)

    @property
    def is_none(self) -> bool:
        """Whether the item is one such as "None of the above", which rules out the others."""
        return bool(_NONE.fullmatch(self.item))


def joint_after(subject: str, otherwise: str) -> str:
    """What stands between a subject and its answer. A question needs only a space."""
    return " " if subject.rstrip("\"'\u201d").endswith(("?", ":")) else otherwise


def used_wordings(codebook: Codebook) -> list[Wording]:
    """Of each used column, in the table's order."""
    entries = codebook.entries or [Entry(name) for name in codebook.names]
    whole = [column for column in codebook.used if not isinstance(column, OptionColumn)]
    found = iter(find_wordings([entries[column.position] for column in whole]))
    return [
        Wording(_text(entries[column.position]), column.option)
        if isinstance(column, OptionColumn)
        else next(found)
        for column in codebook.used
    ]


def find_wordings(entries: Sequence[Entry]) -> list[Wording]:
    """Each column takes the first of its readings whose question another column shares."""
    readings = [list(_readings(entry)) for entry in entries]
    counts = Counter(question for own in readings for question in {w.question for w in own})
    return [
        next((wording for wording in own if counts[wording.question] > 1), None) or _alone(entry)
        for entry, own in zip(entries, readings, strict=True)
    ]


def _text(entry: Entry) -> str:
    return " ".join((entry.label or entry.name).split()) or entry.name


def _alone(entry: Entry) -> Wording:
    text = _text(entry)
    found = entry.role == "tick_box" and _LONE_OPTION.fullmatch(text[:_LONGEST_SPLIT])
    return Wording(found[1], found[2]) if found else Wording(text)


def _readings(entry: Entry) -> Iterator[Wording]:
    """The ways to part a column's text into a question and an item, the likeliest first."""
    text = _text(entry)
    if len(text) <= _LONGEST_SPLIT and not text.isidentifier():
        yield from _splits(text)
    if entry.question:
        yield Wording(entry.question, text)
    elif found := _CODE.fullmatch(entry.name):
        yield Wording(found[1], text)


def _splits(text: str) -> Iterator[Wording]:
    if found := _BRACKETED.fullmatch(text):
        yield Wording(found[1], found[2] or found[3])
    cuts = ((_AFTER_SENTENCE, _SHORTEST_SENTENCE), (_SEPARATOR, 1), (_COMMA, _SHORTEST_CLAUSE))
    for pattern, shortest in cuts:
        for cut in reversed(list(pattern.finditer(text, shortest))):
            question = text[: cut.start()] + ")" * cut[0].startswith(")")
            item = text[cut.end() :]
            if item and (_SEPARATOR.search(item) or not _INSTRUCTION.match(item)):
                yield Wording(question, item)
    if found := _ITEM_FIRST.fullmatch(text):
        yield Wording(found[2] or found[4], found[1] or found[3])
