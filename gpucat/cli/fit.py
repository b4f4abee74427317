"""`gpucat fit`: from files to clusters."""

import json
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Annotated

from typer import Argument, Option

import gpucat
from gpucat.cli.scheduler import on_scheduler
from gpucat.cli.settings import parameters
from gpucat.cli.summary import Summary
from gpucat.cli.terminal import PROGRESS_DELAY
from gpucat.errors import InputError
from gpucat.progress import progress_bar

Text = str | None
Texts = list[str] | None
Whole = int | None
Switch = bool | None


def fit(
    files: Annotated[
        list[str], Argument(metavar="FILE", help="Tables with the same columns; - is stdin.")
    ],
    n_clusters: Annotated[
        Whole,
        Option("-k", "--n-clusters", metavar="N", min=1, help="How many clusters; else chosen."),
    ] = None,
    exclude: Annotated[Texts, Option(metavar="COL", help="Leave out a column. Repeatable.")] = None,
    columns: Annotated[Texts, Option(metavar="COL", help="Use only these. Repeatable.")] = None,
    output: Annotated[
        Text, Option("-o", "--output", metavar="OUT", help="Write each row and its cluster.")
    ] = None,
    labels_only: Annotated[
        bool, Option("--labels-only", help="Write only the cluster column.")
    ] = False,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    top: Annotated[int, Option(metavar="N", min=1, help="Categories shown per cluster.")] = 5,
    method: Annotated[str, Option(metavar="NAME", help="Such as kmodes or mkm_ndm.")] = "auto",
    device: Annotated[str, Option(metavar="NAME", help="auto, cpu, cuda or cuda:N.")] = "auto",
    require_gpu: Annotated[
        bool, Option("--require-gpu", help="Stop, rather than use the CPU, if no GPU works.")
    ] = False,
    seed: Annotated[Whole, Option(metavar="N", min=0, help="Random seed; 0 if not given.")] = None,
    init: Annotated[
        Text, Option(metavar="NAME", help="auto, random, huang, cao, bai or k-modes++.")
    ] = None,
    n_init: Annotated[Whole, Option(metavar="N", help="Starts to try.")] = None,
    max_iter: Annotated[Whole, Option(metavar="N", help="Most sweeps of one fit.")] = None,
    n_jobs: Annotated[Whole, Option(metavar="N", help="Threads; all cores if not given.")] = None,
    memory_limit: Annotated[
        Text, Option(metavar="SIZE", help="Such as 500MB. Rows beyond it go to a disk cache.")
    ] = None,
    scheduler: Annotated[
        Text, Option(metavar="ADDRESS", help="A Dask scheduler, whose workers read the files.")
    ] = None,
    prepare: Annotated[
        Switch,
        Option("--prepare/--no-prepare", help="Bin numbers and drop identifiers (on by default)."),
    ] = None,
    settings: Annotated[
        Texts, Option("--set", metavar="NAME=VALUE", help="Any estimator parameter. Repeatable.")
    ] = None,
    sep: Annotated[Text, Option(metavar="CHAR", help="Field separator; else detected.")] = None,
    encoding: Annotated[Text, Option(metavar="NAME", help="Text encoding; else detected.")] = None,
    header: Annotated[
        Switch, Option("--header/--no-header", help="Whether the first row names the columns.")
    ] = None,
    na: Annotated[Texts, Option(metavar="TEXT", help="A spelling of missing. Repeatable.")] = None,
    sheet: Annotated[Text, Option(metavar="NAME", help="The workbook's sheet to read.")] = None,
    decimal: Annotated[Text, Option(metavar="CHAR", help="Decimal mark; else detected.")] = None,
    merge_case: Annotated[
        bool, Option("--merge-case", help="Join categories that differ only by case.")
    ] = False,
) -> None:
    """Cluster the rows of a table, and describe each cluster."""
    if labels_only and output is None:
        raise InputError("--labels-only needs a file to write. Add -o labels.csv.")
    flags = {
        "random_state": seed,
        "init": init,
        "n_init": n_init,
        "max_iter": max_iter,
        "n_jobs": n_jobs,
        "memory_limit": memory_limit,
        "prepare": prepare,
    }
    params = parameters(flags, settings or ())

    if require_gpu and scheduler:
        raise InputError(
            "--require-gpu checks only this machine. With --scheduler, pass --device cuda and "
            "start the workers with GPUCAT_REQUIRE_GPU=1."
        )
    if require_gpu:
        from gpucat.device import required_gpu

        device = required_gpu(device)

    # A verbose estimator draws a bar of its own.
    with nullcontext() if params.get("verbose") else progress_bar(delay=PROGRESS_DELAY):
        from gpucat.tables.files import ReadOptions, check_output, open_files, write_labelled

        options = ReadOptions(
            sep=sep,
            encoding=encoding,
            header=header,
            na=tuple(na or ()),
            sheet=sheet,
            decimal=decimal,
            merge_case=merge_case,
        )
        table = open_files(files, options)
        if output is not None:
            check_output(output, table.paths)
        with on_scheduler(scheduler, table) as rows:
            model = gpucat.fit(
                rows,
                n_clusters or "auto",
                method=method,
                device=device,
                columns=_column_names(columns, table.names),
                exclude=_column_names(exclude, table.names),
                **params,
            )
        # The file comes first, so that it is written even if nobody reads the summary to its end.
        column = None
        if output is not None:
            column = write_labelled(table, model.labels_, output, labels_only=labels_only)

    summary = Summary(model, files, len(table.paths), output, column, top)
    print(json.dumps(summary.record(), indent=2) if as_json else summary.text())


def _column_names(given: Texts, names: Sequence[str]) -> Texts:
    """Take "a,b" as two columns, unless one column has that very name."""
    if not given:
        return None
    known = set(names)
    return [
        name
        for text in given
        for name in ([text] if text in known else map(str.strip, text.split(",")))
    ]
