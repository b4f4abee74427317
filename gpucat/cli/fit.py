"""`gpucat fit`: from files to clusters."""

import json
import os
from collections.abc import Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import click

from gpucat.cli import flags
from gpucat.cli.flags import on_scheduler, parameters
from gpucat.cli.terminal import PROGRESS_DELAY
from gpucat.errors import InputError
from gpucat.progress import progress_bar
from gpucat.text import counted, printable

if TYPE_CHECKING:
    from gpucat.arrays import HostArray
    from gpucat.explain.description import Description
    from gpucat.export.report import Findings
    from gpucat.model.model import Model
    from gpucat.model.options import Method
    from gpucat.readers.files import FileTable
    from gpucat.readers.table import Table


@click.command()
@flags.files
@flags.value(
    "-k",
    "--n-clusters",
    metavar="N",
    type=flags.NumberOfClusters(),
    help="How many clusters, or a range such as 1-6; else chosen.",
)
@flags.columns
@flags.value("--names", metavar="A,B,C", help="A name for each cluster, in order.")
@flags.output
@flags.value("--report", metavar="FILE.html", help="Write a page that explains the clusters.")
@flags.value("--workbook", metavar="FILE.xlsx", help="Write the same as tables for Excel.")
@flags.value("--model", "model_file", metavar="FILE", help="Save the model, for gpucat predict.")
@flags.as_json
@flags.value(
    "--top", metavar="N", type=click.IntRange(1), default=5, help="Categories shown per cluster."
)
@flags.value("--method", metavar="NAME", default="auto", help="Such as kmodes or mkm_ndm.")
@flags.device
@flags.switch("--require-gpu", help="Stop, rather than use the CPU, if no GPU works.")
@flags.value("--seed", metavar="N", type=click.IntRange(0), help="Random seed; 0 if not given.")
@flags.value(
    "--init", metavar="NAME", help="auto, random, huang, cao, bai, k-modes++ or a model file."
)
@flags.value("--n-init", metavar="N", type=int, help="Starts to try.")
@flags.value("--max-iter", metavar="N", type=int, help="Most sweeps of one fit.")
@flags.workers
@flags.value("--memory-limit", metavar="SIZE", help="Such as 500MB. More rows go to a disk cache.")
@flags.switch("--prepare/--no-prepare", help="Infer the columns' roles (on by default).")
@flags.value(
    "--set", "settings", metavar="NAME=VALUE", multiple=True,
    help="Any estimator parameter. Repeatable.",
)  # fmt: skip
@flags.reading
def fit(
    files: Sequence[str], n_clusters: int | range | None,
    names: str | None, output: str | None, labels_only: bool, scores: bool, report: str | None,
    workbook: str | None, model_file: str | None,
    as_json: bool, top: int, method: str, device: str, require_gpu: bool, seed: int | None,
    init: str | None, n_init: int | None, max_iter: int | None, n_jobs: int | None,
    scheduler: str | None, memory_limit: str | None, prepare: bool | None, settings: Sequence[str],
    **options: Any,
) -> None:  # fmt: skip
    """Cluster the rows of a table, and describe each cluster.

    Several files with the same columns are read as one table, and - is standard input.
    """
    if labels_only and output is None:
        raise InputError("--labels-only needs a file to write. Add -o labels.csv.")
    flags.check_scores(scores, output)
    given = {
        "random_state": seed,
        "init": init,
        "n_init": n_init,
        "max_iter": max_iter,
        "n_jobs": n_jobs,
        "memory_limit": memory_limit,
        "prepare": prepare,
    }
    params = parameters(given, settings)

    if require_gpu and scheduler:
        raise InputError(
            "--require-gpu checks only this machine. With --scheduler, pass --device cuda and "
            "set GPUCAT_REQUIRE_GPU=1, here or on the workers."
        )
    if require_gpu:
        from gpucat.device import required_gpu

        device = required_gpu(device)

    # A verbose fit draws a bar of its own.
    with nullcontext() if params.get("verbose") else progress_bar(delay=PROGRESS_DELAY):
        from gpucat.arrays import to_host
        from gpucat.cli.inputs import open_inputs
        from gpucat.cli.summary import Summary, report_title
        from gpucat.export.labelled import write_labelled
        from gpucat.model.fit import fit as fit_table
        from gpucat.model.methods import make_method
        from gpucat.model.names import renamed
        from gpucat.readers.inputs import open_table

        options["merge_case"] = params.pop("merge_case", options["merge_case"])
        table, choices = open_inputs(files, **options)
        written = {"-o": output, "--report": report, "--workbook": workbook, "--model": model_file}
        _check_files(table, written | {"--codebook": options["codebook"]})
        weights, bootstrap = params.pop("sample_weight", None), params.pop("bootstrap", None)
        if init is not None:
            params["init"] = _start(init)
        chosen = make_method(method, n_clusters=n_clusters or "auto", device=device, **params)
        given_names = None if names is None else _names(names, chosen)
        with on_scheduler(scheduler, table) as rows:
            selected, instructions = choices.applied_to(open_table(rows))
            model, labels = fit_table(
                selected, chosen, weights, instructions=instructions, bootstrap=bootstrap
            )
            model, labels, scored = renamed(model, given_names), to_host(labels), None
            if scores or model_file is not None:
                from gpucat.explain.scores import score_rows, with_cost_ranks

                model = with_cost_ranks(model, open_table(rows), weights)
                scored = score_rows(model, open_table(rows)) if scores else None
            description = _describe(model, open_table(rows), labels)
            if paths := [path for path in (report, workbook) if path is not None]:
                from gpucat.export.reporting import write_findings

                findings = _findings(model, open_table(rows), report_title(files), top)
                findings = findings.with_description(description)
                for path in paths:
                    write_findings(path, findings, open_table(rows), labels)
        # The file comes first, so that it is written even if nobody reads the summary to its end.
        if model_file is not None:
            from gpucat.storage.document import Saved
            from gpucat.storage.files import write_model

            write_model(model_file, Saved(model, labels))
        column = None
        if output is not None:
            column = write_labelled(
                table, labels, output, labels_only=labels_only, names=model.names, scores=scored
            )
    summary = Summary(
        model, files, len(table.paths), output, column, top, report, model_file, workbook,
        description,
    )  # fmt: skip
    print(json.dumps(summary.record(), indent=2) if as_json else summary.text())


def _start(init: str) -> Any:
    """A start's name wins over a file of that name."""
    from gpucat.engine.starts import NAMED_STARTS
    from gpucat.model.earlier import EarlierModel
    from gpucat.storage.files import read_model

    is_file = os.path.exists(init) or "." in init or os.path.dirname(init)
    if init in ("auto", *NAMED_STARTS) or not is_file:
        return init
    return read_model(init, lambda saved: EarlierModel(saved.model.codebook, saved.model.run))


def _check_files(table: "FileTable", files: dict[str, str | None]) -> None:
    """Refuse, before the fit, any file that could not be written after it. They go by flag."""
    from gpucat.atomic import check_destination
    from gpucat.export.labelled import check_output

    if (path := files["-o"]) is not None:
        check_output(path, table.paths)
    if (path := files["--report"]) is not None:
        from gpucat.export.reporting import check_path

        check_path(path, table.paths)
    if (path := files["--workbook"]) is not None:
        from gpucat.export.workbook import check_workbook_path

        check_workbook_path(path, table.paths)
    if (path := files["--model"]) is not None:
        check_destination(path, table.paths)
    flags.check_distinct(files)


def _names(text: str, method: "Method") -> tuple[str, ...]:
    """Parted by commas, as in a line of CSV. Their number must be one that the fit can find."""
    import csv

    from gpucat.model.names import checked_names

    names = checked_names(next(csv.reader([printable(text)], skipinitialspace=True)) or [""])
    candidates = method.candidates() if isinstance(method.init, str) else [len(method.init)]
    if len(names) not in candidates:
        wanted = f"{candidates[0]} to " * (len(candidates) > 1) + counted(candidates[-1], "cluster")
        raise InputError(
            f"--names has {counted(len(names), 'name')}, for {wanted}. Give one for each, parted "
            'by commas. Put a name that holds a comma in "double quotes".'
        )
    return names


def _describe(model: "Model", table: "Table", labels: "HostArray") -> "Description | None":
    if not model.describing_columns:
        return None
    from gpucat.explain.crosstab import describe

    return describe(model, table, labels=labels)


def _findings(model: "Model", table: "Table", title: str | None, top: int) -> "Findings":
    from gpucat.explain.shortening import agreement_curve
    from gpucat.explain.stability import stability_for_report
    from gpucat.export.report import Findings

    stability = stability_for_report(model, table, model.method.random_state)
    findings = Findings.of(model, title, top).with_stability(stability)
    return findings.with_agreement(agreement_curve(model, table))
