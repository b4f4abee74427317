"""What a reader knows beyond the cells: what a file declares, and how its text was written."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

AS_TYPED = ""


@dataclass(frozen=True)
class Declared:
    """What a file says about one column.

    `label` is its wording, and `question` that of the question which it shares with its
    neighbours. `value_labels` gives the text that each code is read as, in the codes' order.
    `missing` has the codes that are read as missing, and their labels. `order` has the values of
    a column that is declared to be ordered, as they are read, lowest first.
    """

    label: str | None = None
    question: str | None = None
    value_labels: Mapping[Any, str] = field(default_factory=dict)
    missing: tuple[Any, ...] = ()
    order: tuple[Any, ...] = ()


@dataclass(frozen=True)
class FileStyle:
    """How files were read, for reading later ones alike wherever their own content leaves doubt.

    `decimals` gives the decimal mark of each column of numbers that showed one, and `AS_TYPED` for
    a column whose commas are no decimal marks.
    """

    sep: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    na: tuple[str, ...] = ()
    decimals: Mapping[str, str] = field(default_factory=dict)
