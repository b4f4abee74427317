"""What `gpucat predict` finds, and says for a program and for a person."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpucat.arrays import HostArray, to_host
from gpucat.cli.summary import name_files
from gpucat.explain.text import counted, printable
from gpucat.kernels.block import Block
from gpucat.kernels.cost_table import CostTable
from gpucat.tables.inputs import open_table

_MOST_COLUMNS_NAMED = 8


@dataclass(frozen=True)
class Prediction:
    """`unseen` counts, by column, the cells whose category the fit never saw."""

    model: Any
    labels: HostArray
    unseen: dict[str, int]

    @classmethod
    def of(cls, model: Any, rows: Any) -> "Prediction":
        labels, unseen = zip(*model._visit(open_table(rows), _label_and_count), strict=True)
        counts = zip(model._model.schema.categorical, np.sum(unseen, axis=0), strict=False)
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


def _label_and_count(table: CostTable, block: Block) -> tuple[HostArray, HostArray]:
    labels = block.labels(table)
    counts = block.count_labels(labels, table.n_clusters)
    return to_host(labels), counts[:, block.layout.unseen_slots].sum(axis=0)
