"""The names of the table and its columns, as the statement writes them."""

import re
from collections import Counter
from itertools import chain, count

from gpucat import checks
from gpucat.codebook.codebook import Codebook
from gpucat.errors import InputError
from gpucat.export.sql.dialect import Dialect
from gpucat.export.sql.spellings import is_storable

_PART = re.compile(r'(?:"((?:[^"]|"")+)"|([^.]*))\.')


def table_name(table: object, dialect: Dialect) -> str:
    """Dots part a schema from its table, except in a part that is in double quotes."""
    if not isinstance(table, str):
        checks.refuse("table", table, "the name of a table or view in the database")
    parts = [bare or quoted.replace('""', '"') for quoted, bare in _PART.findall(table + ".")]
    if not (all(parts) and is_storable(table)):
        raise InputError(
            f"{table!r} cannot name a table. Give a name such as customers or sales.customers, "
            "with double quotes round any part that holds a dot."
        )
    return ".".join(map(dialect.identifier, parts))


def substitutes(codebook: Codebook, dialect: Dialect) -> dict[int, str]:
    """By position, a name for each used column whose own the database cannot keep apart."""
    taken = Counter(map(dialect.identity, codebook.names))
    found = {}
    for position in codebook.positions:
        name = codebook.names[position]
        if not (name and is_storable(name)) or taken[dialect.identity(name)] > 1:
            found[position] = unused_name(f"column_{position + 1}", codebook, dialect)
    return found


def unused_name(wanted: str, codebook: Codebook, dialect: Dialect) -> str:
    """With a number added if the fitted table had such a column."""
    taken = set(map(dialect.identity, codebook.names))
    return next(n for n in chain([wanted], (f"{wanted}_{i}" for i in count(2))) if n not in taken)
