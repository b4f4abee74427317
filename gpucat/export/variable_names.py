"""Column names that SPSS and Stata accept."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import count

_LEGAL = {
    "SPSS": re.compile(r"[^\W\d_](?:[\w.@#$]*[\w@#$])?"),
    "Stata": re.compile(r"[^\W\d]\w{0,31}"),
}
_RESERVED = {
    "SPSS": re.compile(r"all|and|by|eq|ge|gt|le|lt|ne|not|or|to|with", re.I),
    "Stata": re.compile(
        r"_(?:all|b|coef|cons|[nN]|pi|pred|rc|se|skip|weight)|byte|double|float|if|in|int|long"
        r"|str[\dL].*|using|with"
    ),
}
_MOST_BYTES = {"SPSS": 64, "Stata": 120}
_MADE_LENGTH = 26  # leaves room for a number, in the name and in that of its value labels


def legal_names(names: Sequence[str], program: str) -> list[str]:
    """A legal name stays. Others lose what is not allowed, and get a number if they then clash."""
    fold = str.casefold if program == "SPSS" else str
    kept: dict[str, str] = {}
    for name in reversed(names):  # so that the last, which holds the clusters, keeps its name
        if _is_legal(name, program):
            kept.setdefault(fold(name), name)
    taken, legal = set(kept), []
    numbers: dict[str, count[int]] = {}
    for name in names:
        if kept.get(fold(name)) != name:
            name = stem = _stem(name, program)
            while fold(name) in taken:
                name = f"{stem}_{next(numbers.setdefault(stem, count(2)))}"
            taken.add(fold(name))
        legal.append(name)
    return legal


def _is_legal(name: str, program: str) -> bool:
    fits = len(name.encode()) <= _MOST_BYTES[program] and (name[0].isalpha() or name[0] == "_")
    return fits and bool(_LEGAL[program].fullmatch(name)) and not _RESERVED[program].fullmatch(name)


def _stem(name: str, program: str) -> str:
    # Of "question: option", the option is what tells neighbours apart.
    question, _, option = name.rpartition(": ")
    text = f"{question[:8]} {option}" if question and len(name) > _MADE_LENGTH else name
    stem = "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text)))
    stem = stem[:_MADE_LENGTH].encode()[:54].decode(errors="ignore").rstrip("_")
    return stem if stem and _is_legal(stem, program) else f"v_{stem}"[:_MADE_LENGTH].rstrip("_")
