"""Column names, in a form that is the same however they were typed."""

import re
from functools import lru_cache

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|[0-9]+|#")


@lru_cache(maxsize=4096)
def words_of(name: str) -> str:
    """Such as "start date" for StartDate, start_date and START-DATE."""
    return " ".join(_WORD.findall(name)).casefold()
