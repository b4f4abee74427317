"""From the files and options of `fit` and `inspect` to a table and the choice of its columns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gpucat.errors import InputError
from gpucat.model.instructions import ColumnChoices
from gpucat.readers.files import FileTable, ReadOptions, open_files


def open_inputs(
    files: Sequence[str], *, exclude: Sequence[str], columns: Sequence[str], codebook: str | None,
    roles: Sequence[str], weight: str | None, describe: Sequence[str], **reading: Any,
) -> tuple[FileTable, ColumnChoices]:  # fmt: skip
    choices = ColumnChoices(codebook, reading=ReadOptions(**reading))
    table = open_files(files, **choices.how_to_read)
    return table, replace(
        choices,
        columns=_column_names(columns, table.names),
        exclude=_column_names(exclude, table.names),
        roles=_roles(roles, table.names),
        weight=weight,
        describe=_column_names(describe, table.names),
    )


def _roles(given: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for text in given:
        columns, equals, role = text.rpartition("=")
        if not (columns and equals):
            raise InputError(f"--role {text!r} is not COL=ROLE. Write, say, --role q7=ordinal.")
        roles |= dict.fromkeys(_column_names([columns], names) or (), role.strip())
    return roles


def _column_names(given: Sequence[str], names: Sequence[str]) -> list[str] | None:
    """Take "a,b" as two columns, unless one column has that very name."""
    if not given:
        return None
    known = set(names)
    return [
        name
        for text in given
        for name in ([text] if text in known else map(str.strip, text.split(",")))
    ]
