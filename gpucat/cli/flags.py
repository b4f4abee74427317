"""The arguments and options that `fit` and `predict` share, and what they stand for."""

import ast
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import reduce
from typing import Any, TypeAlias

import click

from gpucat.errors import InputError
from gpucat.system import comparable_path

Decorator: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]


_WORDS = {"true": True, "false": False, "none": None, "null": None}
_OWN_FLAGS = {
    "X": "FILE",
    "n_clusters": "-k",
    "method": "--method",
    "device": "--device",
    "columns": "--columns",
    "exclude": "--exclude",
    "roles": "--role",
    **{name: f"--{name}" for name in ("codebook", "weight", "describe")},
}


class NumberOfClusters(click.IntRange):
    """A number, or a range of them to choose among."""

    def __init__(self) -> None:
        super().__init__(1)

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if not (ends := re.fullmatch(r"(\d+)(?:-|:|\.\.)(\d+)", str(value))):
            return super().convert(value, param, ctx)
        low, high = map(int, ends.groups())
        if not 1 <= low <= high:
            self.fail(f"{value} is no range of numbers of clusters. Write, say, 1-6.", param, ctx)
        return range(low, high + 1)


def value(*names: str, metavar: str, help: str, **more: Any) -> Decorator:
    """An option that takes a value. It is None, or if repeatable empty, unless it is given."""
    return click.option(*names, metavar=metavar, help=help, **{"default": None, **more})


def switch(*names: str, help: str) -> Decorator:
    """An option with no value. One of the form --x/--no-x is None unless it is given."""
    return click.option(*names, is_flag=True, default=None if "/" in names[0] else False, help=help)


def together(*options: Decorator) -> Decorator:
    return lambda command: reduce(lambda inner, add: add(inner), reversed(options), command)


files = click.argument("files", metavar="FILE...", nargs=-1, required=True)
output = together(
    value("-o", "--output", metavar="OUT", help="Write each row and its cluster."),
    switch("--labels-only", help="Write only the cluster column."),
    switch("--scores", help="Also write confidence, runner_up and unusual."),
)
as_json = switch("--json", "as_json", help="Print one JSON object.")
device = value(
    "--device",
    metavar="NAME",
    default="auto",
    help="auto, cpu, cuda, cuda:N, cuda:0,1 or cuda:all.",
)
workers = together(
    value("--n-jobs", metavar="N", type=int, help="Threads; all cores if not given."),
    value("--scheduler", metavar="ADDRESS", help="A Dask scheduler, whose workers read the files."),
)
columns = together(
    value("--exclude", metavar="COL", multiple=True, help="Leave out a column. Repeatable."),
    value("--columns", metavar="COL", multiple=True, help="Use only these. Repeatable."),
    value("--codebook", metavar="FILE.toml", help="Roles and levels, from gpucat inspect -o."),
    value("--role", "roles", metavar="COL=ROLE", multiple=True, help="Set a role. Repeatable."),
    value("--weight", metavar="COL", help="The column of survey weights."),
    value("--describe", metavar="COL", multiple=True, help="Cross with the clusters. Repeatable."),
)
"""These and `reading` are the `options` of `open_inputs`."""
reading = together(
    value("--sep", metavar="CHAR", help="Field separator; else detected."),
    value("--encoding", metavar="NAME", help="Text encoding; else detected."),
    switch("--header/--no-header", help="Whether the first row names the columns."),
    value("--na", metavar="TEXT", multiple=True, help="A spelling of missing. Repeatable."),
    value("--sheet", metavar="NAME", help="The workbook's sheet to read."),
    value("--decimal", metavar="CHAR", help="Decimal mark; else detected."),
    switch("--merge-case", help="Join categories that differ only by case."),
)
"""The fields of `ReadOptions`."""


def check_distinct(outputs: Mapping[str, str | None]) -> None:
    """Refuse two flags that name one file, where the second would replace the first."""
    by_file: dict[str, str] = {}
    for flag, path in outputs.items():
        if path is not None:
            first = by_file.setdefault(comparable_path(path), flag)
            if first != flag:
                raise InputError(f"{first} and {flag} both name {path}. Give each its own file.")


def check_scores(scores: bool, output: str | None) -> None:
    if scores and output is None:
        raise InputError("--scores adds columns to a file. Add -o scored.csv.")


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
