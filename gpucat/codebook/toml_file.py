"""The codebook as a TOML file that a person edits. docs/codebook.md defines it."""

import datetime as dt
import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from gpucat.atomic import PathLike, atomic_path
from gpucat.codebook.entry import BLANKS, ROLES, Entry
from gpucat.errors import InputError, MissingFileError, listing, suggestion
from gpucat.readers.declared import AS_TYPED, FileStyle

VERSION = 1
_MOST_LISTED_LEVELS = 40
_LONGEST_LINE = 80
_INTRODUCTION = """\
A gpucat codebook. Edit it, then run: gpucat fit FILE --codebook THIS_FILE
What you delete is inferred again. Keys that a role does not use are passed over.

role     nominal, ordinal, number, tick_box, multi_select, weight, describe or unused
levels   ordinal: the order, lowest first. multi_select: the options
blank    "answer" makes a blank a category; "ignore" takes it as a question not asked
missing  values to read as blank
edges    number: the lowest number of each bin but the first"""
_KEYS_OF_ROLE = {
    "number": ("unit", "decimal", "edges", "own_bins"),
    "tick_box": ("question", "ticked", "unticked"),
    "multi_select": ("separator", "levels"),
    "ordinal": ("levels", "decimal"),
    "nominal": ("levels", "decimal"),
}


def write_codebook_file(path: PathLike, entries: Sequence[Entry], style: FileStyle) -> None:
    import tomlkit

    document = tomlkit.document()
    for line in _INTRODUCTION.split("\n"):
        document.add(tomlkit.comment(line))
    document.add(tomlkit.nl()).add("format", tomlkit.integer(VERSION))
    file = {key: getattr(style, key) for key in ("sep", "encoding", "sheet", "na")}
    if any(file.values()):
        document["file"] = {key: _spelled(value) for key, value in file.items() if value}
    columns = tomlkit.table(is_super_table=True)
    for entry in entries:
        columns[_spelled(entry.name)] = _table_of(entry)
    document["columns"] = columns
    with atomic_path(path) as temporary:
        # TOML 1.0, which Python reads, has no short form for the escape character.
        text = re.sub(r"(?<!\\)((?:\\\\)*)\\e", r"\1\\u001b", tomlkit.dumps(document))
        temporary.write_text(text, encoding="utf-8", newline="\n")


def _table_of(entry: Entry) -> Any:
    import tomlkit

    table, role = tomlkit.table(), str(entry.role)
    table["role"] = role
    # Under its role, so that the reason lapses when someone changes the role.
    table.add(tomlkit.key(["reason", role]), _spelled(entry.reason))
    keys = ("label", *_KEYS_OF_ROLE.get(role, ()), *("blank", "missing") * entry.is_clustered)
    for key in keys:
        value = getattr(entry, key)
        is_endless = key == "levels" and role == "nominal" and len(value) > _MOST_LISTED_LEVELS
        if (value or (key == "edges" and value is not None)) and not is_endless:
            table[key] = _spelled(value)
            if isinstance(value, tuple) and len(str(value)) > _LONGEST_LINE:
                table[key].multiline(True)
    return table


def _spelled(value: Any) -> Any:
    """What TOML has no type for becomes text, which matches it again when it is read."""
    if isinstance(value, tuple | list):
        return [_spelled(str(item) if isinstance(item, tuple) else item) for item in value]
    if isinstance(value, np.bool_ | np.integer | np.floating) and not isinstance(
        value, np.timedelta64
    ):
        value = value.item()
    if type(value) in (bool, float) or (type(value) is int and abs(value) < 2**63):
        return value
    text = value.decode("utf-8", "backslashreplace") if isinstance(value, bytes) else str(value)
    return text.encode("utf-8", "backslashreplace").decode()


def read_codebook_file(path: PathLike) -> tuple[list[Entry], FileStyle]:
    import tomllib

    try:
        with open(os.path.expanduser(path), encoding="utf-8-sig") as stream:
            text = stream.read()
        document = tomllib.loads(text)
    except FileNotFoundError:
        raise MissingFileError(f"There is no codebook {path}. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a codebook file.") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text. Save the codebook as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}{_entry_at(text, str(error))} is not valid TOML: {error}. Put text in double "
            "quotes, and close every bracket."
        ) from None
    top = _checked(f"{path}", document, {"format": _WHOLE, "file": _TABLE, "columns": _TABLE})
    if top.get("format", VERSION) > VERSION:
        raise InputError(
            f"{path} is a codebook of format {top['format']}. Upgrade gpucat to read it."
        )
    if not top.get("columns"):
        raise InputError(f"{path} has no entries. Give each a heading such as [columns.age].")
    entries = [_entry(path, name, keys) for name, keys in top["columns"].items()]
    file = _checked(f"{path}, [file]", top.get("file", {}), _FILE_KEYS)
    file["na"] = tuple(map(str, file.get("na", ())))
    decimals = {entry.name: entry.decimal for entry in entries if entry.decimal}
    decimals |= {entry.name: AS_TYPED for entry in entries if entry.role == "multi_select"}
    return entries, FileStyle(**file, decimals=decimals)


def _entry_at(text: str, message: str) -> str:
    """The heading above the line that a message of tomllib names."""
    line = re.search(r"line ([0-9]+)", message)
    above = text.split("\n")[: int(line[1]) if line else None]
    headings = [found[1] for row in above if (found := re.match(r"\s*\[columns\.(.+)\]", row))]
    return f", entry {headings[-1]}," if headings else ""


def _entry(path: PathLike, name: str, keys: Any) -> Entry:
    where = f"{path}, entry {name!r}"
    if not isinstance(keys, dict):
        raise InputError(f'{where} is not a table. Write [columns.{name}], then role = "...".')
    found = _checked(where, keys, _ENTRY_KEYS)
    role, reason = found.pop("role", None), found.pop("reason", {})
    reason = reason if isinstance(reason, str) else reason.get(role)
    if role == "nominal":  # its levels are listed only to be put in order
        found.pop("levels", None)
    used = ("label", "blank", "missing", *_KEYS_OF_ROLE.get(role, ()))
    kept = {key: value for key, value in found.items() if key in used or role is None}
    for key in kept.keys() & {"levels", "missing", "ticked", "unticked", "edges", "own_bins"}:
        kept[key] = tuple(kept[key] if isinstance(kept[key], list) else [kept[key]])
    return Entry(name, role, str(reason or "as the codebook says"), **kept)


def _is_value(value: Any) -> bool:
    return isinstance(value, str | int | float | dt.date | dt.time)


def _are_values(value: Any) -> bool:
    return all(map(_is_value, value if isinstance(value, list) else [value]))


def _are_levels(value: Any) -> bool:
    return isinstance(value, list) and _are_values(value) and len(set(value)) == len(value)


def _are_ascending(value: Any) -> bool:
    if not (isinstance(value, list) and all(type(number) in (int, float) for number in value)):
        return False
    return all(map(math.isfinite, value)) and all(low < high for low, high in pairwise(value))


def _is_encoding(value: Any) -> bool:
    try:
        return isinstance(value, str) and isinstance("".encode(value), bytes)
    except (LookupError, ValueError):
        return False


_Check: TypeAlias = tuple[Callable[[Any], bool], str]


def _one_of(choices: Sequence[str]) -> _Check:
    return lambda value: value in choices, f"one of {listing(choices)}"


_TEXT: _Check = (lambda value: isinstance(value, str) and value != "", "text in double quotes")
_TABLE: _Check = (lambda value: isinstance(value, dict), "a table, under a heading in brackets")
_WHOLE: _Check = (lambda value: type(value) is int, "a whole number")
_VALUES: _Check = (_are_values, "a list of texts or numbers")
_ASCENDING: _Check = (_are_ascending, "a list of numbers, each above the last")
_FILE_KEYS = {
    "sep": (lambda value: isinstance(value, str) and len(value) == 1, "one character"),
    "encoding": (_is_encoding, "a text encoding, such as 'cp1252'"),
    "sheet": _TEXT,
    "na": (lambda value: isinstance(value, list) and _are_values(value), _VALUES[1]),
}
_ENTRY_KEYS = {
    "role": _one_of(ROLES),
    "reason": (lambda value: isinstance(value, str | dict), _TEXT[1]),
    "label": _TEXT,
    "levels": (_are_levels, "a list of texts or numbers, each given once"),
    "blank": _one_of(BLANKS),
    "missing": _VALUES,
    "unit": _TEXT,
    "decimal": _one_of((".", ",")),
    "edges": _ASCENDING,
    "own_bins": _ASCENDING,
    "question": _TEXT,
    "ticked": _VALUES,
    "unticked": _VALUES,
    "separator": _TEXT,
}


def _checked(where: str, table: dict[str, Any], checks: Mapping[str, _Check]) -> dict[str, Any]:
    for key, value in table.items():
        if key not in checks:
            raise InputError(
                f"{where}: the key {key!r} is not known.{suggestion(key, checks)} The keys are "
                f"{listing(checks, 20)}."
            )
        is_right, wanted = checks[key]
        if not is_right(value):
            hint = suggestion(value, ROLES) if key == "role" else ""
            raise InputError(f"{where}: {key} is {value!r:.80}, but must be {wanted}.{hint}")
    return dict(table)
