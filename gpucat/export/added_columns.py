"""The columns that `-o` adds to the rows: the cluster, its name, and the scores."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import chain, count
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from gpucat.arrays import HostArray
from gpucat.readers.files.cells import from_numpy, integers, strings

if TYPE_CHECKING:
    from gpucat.explain.scores import Scores

_DECIMALS = 4


@dataclass(frozen=True, eq=False)
class AddedColumns:
    labels: HostArray
    names: Sequence[str] | None = None
    scores: "Scores | None" = None

    def headings(self, taken: Collection[str]) -> list[str]:
        """If the table has any of them already, all get the same number, as in `cluster_2`."""
        plain = ["cluster", *["cluster_name"] * bool(self.names)]
        plain += ["confidence", "runner_up", "unusual"] * (self.scores is not None)
        endings = chain([""], (f"_{n}" for n in count(2)))
        ending = next(e for e in endings if not any(name + e in taken for name in plain))
        return [name + ending for name in plain]

    def arrays(self, rows: slice) -> list[pa.Array]:
        labels = integers(self.labels[rows])
        found = [labels]
        if self.names:
            found.append(pa.DictionaryArray.from_arrays(labels, strings(self.names)))
        if (scores := self.scores) is not None:
            second, unusual, n_rows = scores.runner_up, scores.unusual, len(labels)
            found += [
                _rounded(scores.confidence[rows]),
                pa.nulls(n_rows, pa.int32()) if second is None else integers(second[rows]),
                pa.nulls(n_rows, pa.float64()) if unusual is None else _rounded(unusual[rows]),
            ]
        return found


def _rounded(shares: HostArray) -> pa.Array:
    return from_numpy(shares.astype(np.float64).round(_DECIMALS))
