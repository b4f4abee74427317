"""The arguments and options that `fit` and `predict` share."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from gpucat.errors import InputError

if TYPE_CHECKING:
    from gpucat.tables.files import ReadOptions

Text = str | None
Texts = list[str] | None
Whole = int | None
Switch = bool | None

Files = Annotated[
    list[str], Argument(metavar="FILE", help="Tables with the same columns; - is stdin.")
]
Output = Annotated[
    Text, Option("-o", "--output", metavar="OUT", help="Write each row and its cluster.")
]
LabelsOnly = Annotated[bool, Option("--labels-only", help="Write only the cluster column.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]

Device = Annotated[str, Option(metavar="NAME", help="auto, cpu, cuda or cuda:N.")]
Jobs = Annotated[Whole, Option(metavar="N", help="Threads; all cores if not given.")]
Scheduler = Annotated[
    Text, Option(metavar="ADDRESS", help="A Dask scheduler, whose workers read the files.")
]

Sep = Annotated[Text, Option(metavar="CHAR", help="Field separator; else detected.")]
Encoding = Annotated[Text, Option(metavar="NAME", help="Text encoding; else detected.")]
Header = Annotated[
    Switch, Option("--header/--no-header", help="Whether the first row names the columns.")
]
Na = Annotated[Texts, Option(metavar="TEXT", help="A spelling of missing. Repeatable.")]
Sheet = Annotated[Text, Option(metavar="NAME", help="The workbook's sheet to read.")]
DecimalMark = Annotated[Text, Option(metavar="CHAR", help="Decimal mark; else detected.")]
MergeCase = Annotated[
    bool, Option("--merge-case", help="Join categories that differ only by case.")
]


def read_options(
    sep: Text, encoding: Text, header: Switch, na: Texts, sheet: Text, decimal: Text,
    merge_case: bool,
) -> "ReadOptions":  # fmt: skip
    from gpucat.tables.files import ReadOptions

    return ReadOptions(sep, encoding, header, tuple(na or ()), sheet, decimal, merge_case)


def check_distinct(outputs: Mapping[str, Text]) -> None:
    """Refuse two flags that name one file, where the second would replace the first."""
    by_file: dict[str, str] = {}
    for flag, path in outputs.items():
        if path is not None:
            first = by_file.setdefault(os.path.realpath(os.path.expanduser(path)), flag)
            if first != flag:
                raise InputError(f"{first} and {flag} both name {path}. Give each its own file.")
