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

if TYPE_CHECKING:
    from gpucat.model.model import Model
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
@flags.output
@flags.value("--report", metavar="FILE.html", help="Write a page that explains the clusters.")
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
    output: str | None, labels_only: bool, report: str | None, model_file: str | None,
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
            "start the workers with GPUCAT_REQUIRE_GPU=1."
        )
    if require_gpu:
        from gpucat.device import required_gpu

        device = required_gpu(device)

    # A verbose fit draws a bar of its own.
    with nullcontext() if params.get("verbose") else progress_bar(delay=PROGRESS_DELAY):
        from gpucat.atomic import check_destination
        from gpucat.cli.inputs import open_inputs
        from gpucat.cli.summary import Summary, report_title
        from gpucat.export.labelled import check_output, write_labelled
        from gpucat.model.fit import fit as fit_table
        from gpucat.model.methods import make_method
        from gpucat.readers.inputs import open_table

        options["merge_case"] = params.pop("merge_case", options["merge_case"])
        table, choices = open_inputs(files, **options)
        if output is not None:
            check_output(output, table.paths)
        if report is not None:
            from gpucat.export.report import check_report_path

            check_report_path(report, table.paths)
        if model_file is not None:
            check_destination(model_file, table.paths)
        flags.check_distinct(
            {
                "-o": output,
                "--report": report,
                "--model": model_file,
                "--codebook": options["codebook"],
            }
        )
        weights, bootstrap = params.pop("sample_weight", None), params.pop("bootstrap", None)
        if init is not None:
            params["init"] = _start(init)
        chosen = make_method(method, n_clusters=n_clusters or "auto", device=device, **params)
        with on_scheduler(scheduler, table) as rows:
            selected, instructions = choices.applied_to(open_table(rows))
            model, labels = fit_table(
                selected, chosen, weights, instructions=instructions, bootstrap=bootstrap
            )
            if report is not None:
                _write_report(model, open_table(rows), report, report_title(files), top)
        # The file comes first, so that it is written even if nobody reads the summary to its end.
        if model_file is not None:
            from gpucat.storage.document import Saved
            from gpucat.storage.files import write_model

            write_model(model_file, Saved(model, labels))
        column = None
        if output is not None:
            column = write_labelled(table, labels, output, labels_only=labels_only)
    summary = Summary(model, files, len(table.paths), output, column, top, report, model_file)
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


def _write_report(model: "Model", table: "Table", path: str, title: str | None, top: int) -> None:
    from gpucat.explain.stability import stability_for_report
    from gpucat.export.report import Findings, write_report

    stability = stability_for_report(model, table, model.method.random_state)
    write_report(Findings.of(model, title, top).with_stability(stability), path)
