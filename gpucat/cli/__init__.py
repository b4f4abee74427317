"""The `gpucat` command. Each command imports what it needs when it runs, so help is instant."""

import gc
import os
import sys
from collections.abc import Sequence

import click

from gpucat.cli.demo import demo
from gpucat.cli.doctor import doctor
from gpucat.cli.fit import fit
from gpucat.cli.inspect import inspect
from gpucat.cli.predict import predict
from gpucat.cli.sql import sql
from gpucat.cli.terminal import plain_endings
from gpucat.version import __version__

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


@click.group(
    commands=[fit, inspect, predict, sql, demo, doctor],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(
    __version__, default=False, message="gpucat %(version)s", help="Show the version."
)
def app() -> None:
    """Cluster tables of categorical data."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command, and exit with its status."""
    with plain_endings():
        # On Windows, Click would turn a pattern of columns into the names of files, and would
        # put files out of their natural order.
        status = app.main(
            arguments, prog_name="gpucat", standalone_mode=False, windows_expand_args=False
        )
        sys.exit(status or 0)


def run_as_program() -> None:
    """As `main`, in a process of its own, with fewer garbage collections.

    Those during the imports and at exit find next to nothing, and are a tenth of a small fit.
    """
    # BLAS is kept to one thread anyway, and its others would spin on cores that the reader needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        main()
    finally:
        gc.freeze()
