"""What `gpucat fit` says about a fit, for a program and for a person."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from gpucat.explain.text import counted, printable

_MOST_FILES_NAMED = 3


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
