"""The arguments and options that `fit` and `predict` share, and what they stand for."""

import ast
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from gpucat.errors import InputError

if TYPE_CHECKING:
    from gpucat.readers.files import ReadOptions

Text = str | None
Texts = list[str] | None
Integer = int | None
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
Jobs = Annotated[Integer, Option(metavar="N", help="Threads; all cores if not given.")]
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
_WORDS = {"true": True, "false": False, "none": None, "null": None}
_OWN_FLAGS = {
    "X": "FILE",
    "n_clusters": "-k",
    "method": "--method",
    "device": "--device",
    "columns": "--columns",
    "exclude": "--exclude",
}


def read_options(
    sep: Text, encoding: Text, header: Switch, na: Texts, sheet: Text, decimal: Text,
    merge_case: bool,
) -> "ReadOptions":  # fmt: skip
    from gpucat.readers.files import ReadOptions

    return ReadOptions(sep, encoding, header, tuple(na or ()), sheet, decimal, merge_case)


def check_distinct(outputs: Mapping[str, Text]) -> None:
    """Refuse two flags that name one file, where the second would replace the first."""
    by_file: dict[str, str] = {}
    for flag, path in outputs.items():
        if path is not None:
            first = by_file.setdefault(os.path.realpath(os.path.expanduser(path)), flag)
            if first != flag:
                raise InputError(f"{first} and {flag} both name {path}. Give each its own file.")


def parameters(flags: Mapping[str, Any], settings: Sequence[str]) -> dict[str, Any]:
    """Join the flags that were given with the `name=value` settings."""
    chosen = {name: value for name, value in flags.items() if value is not None}
    for setting in settings:
        name, equals, text = setting.partition("=")
        name = name.strip().replace("-", "_")
        if not (name and equals):
            raise InputError(f"--set {setting!r} is not name=value. Write, say, --set tol=0.")
        if name in _OWN_FLAGS:
            raise InputError(f"--set cannot change {name}. Use {_OWN_FLAGS[name]}.")
        if name in chosen:
            raise InputError(f"{name} is given twice. Keep one flag or --set for it.")
        chosen[name] = _parse(name, text.strip())
    return chosen


def _parse(name: str, text: str) -> Any:
    """A number, word, list or mapping as Python writes them; anything else is text."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        if text.startswith(("[", "{", "(")):
            raise InputError(
                f"--set {name}: cannot read {text!r}. Close each bracket and quote each name, "
                """as in --set 'feature_weight={"age": 2}'."""
            ) from None
        return text


@contextmanager
def on_scheduler(address: str | None, files: Any) -> Iterator[Any]:
    """The table to work on: with an address, one that the cluster's workers read themselves."""
    if address is None:
        yield files
        return
    from gpucat.readers.inputs import files_for_workers

    table = files_for_workers(files)
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask. Install gpucat with the extra [dask].") from None
    try:
        client = Client(address)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot use the Dask scheduler at {address!r}: {error}. Check that it runs, and give "
            "its address as it prints it, such as tcp://HOST:8786."
        ) from None
    with client:
        try:
            yield table
        except KilledWorker:
            raise InputError(
                "Several Dask workers died on the same task, most likely for lack of memory. Give "
                "them more, or split the table into smaller files."
            ) from None
