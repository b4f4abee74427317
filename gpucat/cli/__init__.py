"""The `gpucat` command. Each command imports what it needs when it runs, so help is instant."""

from collections.abc import Sequence
from typing import Annotated

import typer

from gpucat.cli.demo import demo
from gpucat.cli.doctor import doctor
from gpucat.cli.fit import fit
from gpucat.cli.predict import predict
from gpucat.cli.terminal import plain_endings
from gpucat.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(fit)
app.command()(predict)
app.command()(demo)
app.command()(doctor)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gpucat {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Cluster tables of categorical data."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command, and exit with its status."""
    with plain_endings():
        app(arguments, prog_name="gpucat")
