"""What `gpucat fit` and `gpucat predict` say, for a program and for a person."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np

from gpucat.arrays import HostArray, to_host
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable
from gpucat.readers.inputs import open_table
from gpucat.text import counted, printable

_MOST_FILES_NAMED = 3
_MOST_COLUMNS_NAMED = 8


def report_title(files: Sequence[str]) -> str | None:
    """Without the folders, which are nothing to whoever is sent the page."""
    first = PurePath(files[0]).name
    if first in ("-", ""):
        return None
    return f"Clusters in {first}" + f" and {len(files) - 1:,} more" * (len(files) > 1)


@dataclass(frozen=True)
class Summary:
    model: Any
    files: Sequence[str]  # as typed, so one of them may stand for many
    n_files: int
    output: str | None
    label_column: str | None
    top: int
    report: str | None
    model_file: str | None

    def record(self) -> dict[str, Any]:
        model = self.model
        return {
            "files": list(self.files),
            "rows": len(model.labels_),
            "columns": list(model.columns_),
            "notes": list(model.notes_),
            "estimator": type(model).__name__,
            "device": model.device_,
            "n_clusters": int(model.n_clusters_),
            "k_choice": model.k_choice_ and model.k_choice_.to_dict(),
            "sizes": model.cluster_sizes_.tolist(),
            "cost": float(model.cost_),
            "n_iter": int(model.n_iter_),
            "converged": bool(model.converged_),
            "model": self.model_file,
            "output": self.output,
            "label_column": self.label_column,
            "report": self.report,
            **model.profile(top=self.top).to_dict(),
        }

    def text(self) -> str:
        model = self.model
        lines = [
            f"Read {counted(len(model.labels_), 'row')} from {self._source()}, "
            f"and used {counted(len(model.columns_), 'column')}.",
            *model.notes_,
            f"{type(model).__name__} found {counted(model.n_clusters_, 'cluster')} "
            f"on {model.device_}, at a cost of {model.cost_:,.2f}.",
        ]
        if self.model_file is not None:
            lines.append(f"Saved the model in {self.model_file}.")
        if self.output is not None:
            lines.append(f"Wrote {self.output}, with the labels in column {self.label_column!r}.")
        if self.report is not None:
            lines.append(f"Wrote the report to {self.report}.")
        parts = ["\n".join(map(printable, lines)), model.k_choice_, model.profile(top=self.top)]
        return "\n\n".join(str(part) for part in parts if part is not None)

    def _source(self) -> str:
        return name_files(self.files, self.n_files)


def name_files(files: Sequence[str], n_files: int) -> str:
    if len(files) == n_files <= _MOST_FILES_NAMED:
        return ", ".join("standard input" if name == "-" else name for name in files)
    return counted(n_files, "file")


@dataclass(frozen=True)
class Prediction:
    """`unseen` counts, by column, the cells whose category the fit never saw."""

    model: Any
    labels: HostArray
    unseen: dict[str, int]

    @classmethod
    def of(cls, model: Any, rows: Any) -> "Prediction":
        labels, unseen = zip(*model._map_chunks(open_table(rows), _label_and_count), strict=True)
        counts = zip(model._model.codebook.categorical, np.sum(unseen, axis=0), strict=False)
        return cls(model, np.concat(labels), {c.name: int(count) for c, count in counts if count})

    def record(
        self, model_file: str, files: Sequence[str], notes: Sequence[str], output: str | None,
        label_column: str | None,
    ) -> dict[str, Any]:  # fmt: skip
        model = self.model
        return {
            "model": model_file,
            "files": list(files),
            "rows": len(self.labels),
            "columns": list(model.columns_),
            "notes": list(notes),
            "estimator": type(model).__name__,
            "n_clusters": int(model.n_clusters_),
            "sizes": np.bincount(self.labels, minlength=model.n_clusters_).tolist(),
            "fitted_sizes": model.cluster_sizes_.tolist(),
            "unseen": self.unseen,
            "output": output,
            "label_column": label_column,
        }

    def text(self, record: dict[str, Any], n_files: int) -> str:
        n_rows, n_fitted = record["rows"], sum(record["fitted_sizes"])
        lines = [
            f"Put {counted(n_rows, 'row')} from {name_files(record['files'], n_files)} into the "
            f"{counted(record['n_clusters'], 'cluster')} of {record['model']}.",
            *record["notes"],
        ]
        if self.unseen:
            lines.append(f"Cells with a value that the fit never saw: {self._unseen_text()}.")
        if record["output"] is None:
            lines.append("To keep each row's cluster, add -o FILE, or --labels-only to print it.")
        else:
            lines.append(
                f"Wrote {record['output']}, with the labels in column {record['label_column']!r}."
            )
        lines += ["", f"cluster {'rows':>13} {'share':>7} {'in the fit':>11}"]
        sizes = zip(record["sizes"], record["fitted_sizes"], strict=True)
        for cluster, (size, fitted) in enumerate(sizes):
            lines.append(f"{cluster:7} {size:13,} {size / n_rows:7.1%} {fitted / n_fitted:11.1%}")
        return "\n".join(map(printable, lines))

    def _unseen_text(self) -> str:
        names = sorted(self.unseen, key=lambda name: -self.unseen[name])
        shown = [f"{self.unseen[name]:,} in {name!r}" for name in names[:_MOST_COLUMNS_NAMED]]
        if n_more := len(names) - len(shown):
            shown.append(f"and some in {counted(n_more, 'more column')}")
        return ", ".join(shown)


def _label_and_count(table: CostTable, chunk: Chunk) -> tuple[HostArray, HostArray]:
    labels = chunk.labels(table)
    counts = chunk.count_labels(labels, table.n_clusters)
    return to_host(labels), counts[:, chunk.layout.unseen_slots].sum(axis=0)
