"""What `gpucat fit` and `gpucat predict` say, for a program and for a person."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.explain.breakdown import Breakdown
from gpucat.explain.k_choice import k_choice
from gpucat.explain.naming import suggested_descriptions
from gpucat.explain.profile import Profile, build_profile
from gpucat.frames import json_value
from gpucat.model.model import Model
from gpucat.model.predict import predict_and_count_unseen
from gpucat.readers.inputs import open_table
from gpucat.readers.values import is_missing
from gpucat.text import counted, printable

if TYPE_CHECKING:
    from gpucat.explain.description import Description
    from gpucat.explain.scores import Scores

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
    model: Model
    files: Sequence[str]  # as typed, so one of them may stand for many
    n_files: int
    output: str | None
    label_column: str | None
    top: int
    report: str | None
    model_file: str | None
    workbook: str | None = None
    description: "Description | None" = None

    def record(self) -> dict[str, Any]:
        model, choice = self.model, k_choice(self.model)
        return {
            "files": list(self.files),
            "rows": model.n_rows,
            "columns": model.columns,
            "notes": list(model.notes),
            "estimator": model.method.name,
            "device": model.device,
            "n_clusters": model.n_clusters,
            "k_choice": choice and choice.to_dict(),
            "sizes": model.sizes.tolist(),
            "cost": float(model.run.cost),
            "n_iter": len(model.run.history),
            "converged": model.run.ending == "converged",
            "model": self.model_file,
            "output": self.output,
            "label_column": self.label_column,
            "report": self.report,
            "workbook": self.workbook,
            "names": model.names and list(model.names),
            "suggested_descriptions": suggested_descriptions(self._breakdown),
            **self._profile().to_dict(),
            "describe": self.description and _json_records(self.description),
        }

    def text(self) -> str:
        model = self.model
        lines = [
            f"Read {counted(model.n_rows, 'row')} from {self._source()}, "
            f"and used {counted(len(model.codebook.positions), 'column')}.",
            *model.notes,
            f"{model.method.name} found {counted(model.n_clusters, 'cluster')} "
            f"on {model.device}, at a cost of {model.run.cost:,.2f}.",
        ]
        if self.model_file is not None:
            lines.append(f"Saved the model in {self.model_file}.")
        if self.output is not None:
            lines.append(f"Wrote {self.output}, with the labels in column {self.label_column!r}.")
        if self.report is not None:
            lines.append(f"Wrote the report to {self.report}.")
        if self.workbook is not None:
            lines.append(f"Wrote the workbook to {self.workbook}.")
        if model.codebook.entries is not None:
            lines.append("To see or change how each column is read, run gpucat inspect.")
        parts: list[object] = ["\n".join(map(printable, lines)), k_choice(model), self._profile()]
        if self.description is not None:
            parts += [self.description, self._suggestions()]
        return "\n\n".join(str(part) for part in parts if part is not None)

    @cached_property
    def _breakdown(self) -> Breakdown:
        return Breakdown.of(self.model)

    def _suggestions(self) -> str | None:
        if self.model.names:
            return None
        texts = enumerate(suggested_descriptions(self._breakdown))
        lines = [f"  Cluster {label}: {text}" for label, text in texts]
        return "\n".join(["In short, for choosing --names:", *lines])

    def _profile(self) -> Profile:
        return build_profile(self._breakdown, self.top, self.model.names)

    def _source(self) -> str:
        return name_files(self.files, self.n_files)


def _json_records(description: "Description") -> list[dict[str, Any]]:
    from gpucat.explain.description import records_of

    return [
        {key: None if is_missing(value) else json_value(value) for key, value in record.items()}
        for record in records_of(description)
    ]


def name_files(files: Sequence[str], n_files: int) -> str:
    if len(files) == n_files <= _MOST_FILES_NAMED:
        return ", ".join("standard input" if name == "-" else name for name in files)
    return counted(n_files, "file")


@dataclass(frozen=True)
class Prediction:
    """`unseen` counts, by column, the cells whose category the fit never saw."""

    model: Model
    labels: HostArray
    unseen: dict[str, int]
    scores: "Scores | None" = None

    @classmethod
    def of(cls, model: Model, rows: Any, wants_scores: bool) -> "Prediction":
        labels, unseen = predict_and_count_unseen(model, open_table(rows))
        if not wants_scores:
            return cls(model, labels, unseen)
        from gpucat.explain.scores import score_rows

        return cls(model, labels, unseen, score_rows(model, open_table(rows)))

    def record(
        self, model_file: str, files: Sequence[str], notes: Sequence[str], output: str | None,
        label_column: str | None,
    ) -> dict[str, Any]:  # fmt: skip
        model = self.model
        return {
            "model": model_file,
            "files": list(files),
            "rows": len(self.labels),
            "columns": model.columns,
            "notes": list(notes),
            "estimator": model.method.name,
            "n_clusters": model.n_clusters,
            "names": model.names and list(model.names),
            "sizes": np.bincount(self.labels, minlength=model.n_clusters).tolist(),
            "fitted_sizes": model.sizes.tolist(),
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
        if self.model.codebook.weight_position is not None:
            lines.append("The shares in the fit are weighted, and those of these rows are not.")
        lines += ["", f"cluster {'rows':>13} {'share':>7} {'in the fit':>11}"]
        sizes = zip(record["sizes"], record["fitted_sizes"], strict=True)
        for cluster, (size, fitted) in enumerate(sizes):
            line = f"{cluster:7} {size:13,} {size / n_rows:7.1%} {fitted / n_fitted:11.1%}"
            lines.append(f"{line}  {record['names'][cluster]}" if record["names"] else line)
        return "\n".join(map(printable, lines))

    def _unseen_text(self) -> str:
        names = sorted(self.unseen, key=lambda name: -self.unseen[name])
        shown = [f"{self.unseen[name]:,} in {name!r}" for name in names[:_MOST_COLUMNS_NAMED]]
        if n_more := len(names) - len(shown):
            shown.append(f"and some in {counted(n_more, 'more column')}")
        return ", ".join(shown)
