"""`gpucat predict`: new rows into the clusters of a saved model."""

import json
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from gpucat.cli import flags
from gpucat.cli.flags import on_scheduler
from gpucat.cli.terminal import PROGRESS_DELAY
from gpucat.errors import InputError
from gpucat.progress import progress_bar
from gpucat.text import printable

if TYPE_CHECKING:
    from gpucat.arrays import HostArray
    from gpucat.model.model import Model

_PRINTED_ROWS = 2**16


@click.command()
@click.argument("model_file", metavar="MODEL")
@flags.files
@flags.output
@flags.as_json
@flags.device
@flags.workers
@flags.value(
    "--memory-limit", metavar="SIZE", default="auto",
    help="Such as 500MB. It sets how much is read at once.",
)  # fmt: skip
@flags.reading
def predict(
    model_file: str, files: Sequence[str], output: str | None, labels_only: bool, scores: bool,
    as_json: bool, device: str, n_jobs: int | None, scheduler: str | None, memory_limit: str,
    **reading: Any,
) -> None:  # fmt: skip
    """Put new rows into the clusters of a MODEL that gpucat fit --model saved."""
    flags.check_scores(scores, output)
    prints_labels = labels_only and output is None
    if prints_labels and as_json:
        raise InputError("--labels-only and --json would both print. Add -o labels.csv.")
    with progress_bar(delay=PROGRESS_DELAY):
        from gpucat.cli.summary import Prediction
        from gpucat.export.labelled import check_output, write_labelled
        from gpucat.model.predict import how_to_read
        from gpucat.readers.files import ReadOptions, open_files
        from gpucat.storage.files import read_model

        model = read_model(model_file, lambda saved: saved.model)
        # These belong to the machine that fitted, which may have been quite another.
        method = replace(
            model.method, device=device, n_jobs=n_jobs, memory_limit=memory_limit, chunk_rows="auto"
        )
        model = replace(model, method=method)
        if reading["merge_case"]:
            _check_case_is_merged(model)
        options = ReadOptions(**reading)
        table = open_files(files, options, **how_to_read(model.codebook))
        if output is not None:
            check_output(output, [*table.paths, model_file])
        with on_scheduler(scheduler, table) as rows:
            result = Prediction.of(model, rows, scores)
        column = None
        if output is not None:
            column = write_labelled(
                table, result.labels, output, labels_only=labels_only, names=model.names,
                scores=result.scores,
            )  # fmt: skip

    if prints_labels:
        for note in table.notes:
            print(printable(note), file=sys.stderr)
        _print_labels(result.labels)
        return
    record = result.record(model_file, files, table.notes, output, column)
    print(json.dumps(record, indent=2) if as_json else result.text(record, len(table.paths)))


def _check_case_is_merged(model: "Model") -> None:
    columns = model.codebook.categorical
    if not any(column.merge_case for column in columns):
        raise InputError(
            "The model was fitted without --merge-case. Leave it out, or fit again with it."
        )


def _print_labels(labels: "HostArray") -> None:
    for start in range(0, len(labels), _PRINTED_ROWS):
        part = labels[start : start + _PRINTED_ROWS].tolist()
        sys.stdout.write("".join(f"{label}\n" for label in part))
