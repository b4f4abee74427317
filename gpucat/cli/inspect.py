"""`gpucat inspect`: how a table would be read."""

import json
from collections.abc import Sequence
from typing import Any

import click

from gpucat.cli import flags
from gpucat.cli.terminal import PROGRESS_DELAY
from gpucat.errors import InputError
from gpucat.progress import progress_bar
from gpucat.text import counted, printable


@click.command()
@flags.files
@flags.value("-o", "--output", metavar="FILE.toml", help="Write the codebook, to edit by hand.")
@flags.as_json
@flags.columns
@flags.reading
def inspect(files: Sequence[str], output: str | None, as_json: bool, **options: Any) -> None:
    """Show what each column is taken for, and why."""
    if output is not None and not output.lower().endswith(".toml"):
        raise InputError(f"Cannot write the codebook to {output}. Give a name that ends in .toml.")
    with progress_bar(delay=PROGRESS_DELAY):
        from gpucat.atomic import check_destination
        from gpucat.cli.inputs import open_inputs
        from gpucat.cli.summary import name_files
        from gpucat.model.fit import inspect as inspect_table
        from gpucat.readers.inputs import open_table

        table, choices = open_inputs(files, **options)
        if output is not None:
            check_destination(output, table.paths)
        codebook = inspect_table(*choices.applied_to(open_table(table)))
        if output is not None:
            codebook.save(output)
    record = codebook.to_dict()
    if as_json:
        print(json.dumps(record, indent=2))
        return
    size = f"{counted(record['rows'], 'row')} and {counted(len(codebook), 'column')}"
    ending = "To change a role, pass --role COL=ROLE, or add -o FILE.toml and edit that."
    if output is not None:
        ending = f"Wrote {output}. Edit it, then pass it to gpucat fit with --codebook."
    heading = [f"Read {size} from {name_files(files, len(table.paths))}.", *table.notes]
    print(*map(printable, heading), "", codebook, "", printable(ending), sep="\n")
