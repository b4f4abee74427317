"""What a fit leaves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.encoded import Rows
from gpucat.engine.choosing import KRanking
from gpucat.engine.loop import Run
from gpucat.model.cost_ranks import CostRanks
from gpucat.model.options import Method
from gpucat.renamed import HasRenamedFields


@dataclass(frozen=True)
class Model(HasRenamedFields):
    """All that is needed to predict, explain and save, apart from the labels.

    `n_rows` counts the rows that the last fit labelled, whatever their weights. `names` has one
    for each cluster, if the user gave any. `cost_ranks` takes a pass of its own, so a plain fit
    has none.
    """

    method: Method
    codebook: Codebook
    run: Run
    n_rows: int
    notes: Sequence[str]
    device: str
    k_ranking: KRanking | None = None
    names: tuple[str, ...] | None = None
    cost_ranks: CostRanks | None = None

    def __post_init__(self) -> None:
        # A model that is made from another, as by `partial_fit`, must not inherit its ranks.
        if self.cost_ranks and self.cost_ranks.slot_costs is not self.run.table.costs:
            object.__setattr__(self, "cost_ranks", None)

    @property
    def n_clusters(self) -> int:
        return len(self.run.counts)

    @property
    def columns(self) -> list[str]:
        return [column.name for column in self.codebook.used]

    @property
    def describing_columns(self) -> list[str]:
        """Those that the fit set aside to describe its clusters."""
        return [entry.name for entry in self.codebook.entries or () if entry.role == "describe"]

    @property
    def sizes(self) -> HostArray:
        """(k,) the weight of each cluster's rows, in integers if every one is whole."""
        sizes = self.run.members.weights
        return sizes if (sizes % 1).any() or sizes.sum() >= 2.0**63 else sizes.astype(np.int64)

    @property
    def n_observations(self) -> int:
        """Whole weights are copies of rows. Others have no scale, so each row counts once."""
        return int(self.sizes.sum()) if self.sizes.dtype.kind == "i" else self.n_rows

    def categories(self) -> list[HostArray]:
        """Those of each category column, with missing last unless it is ignored."""
        ignoring = zip(
            self.codebook.categorical, self.run.counts.marginals.ignores_missing, strict=False
        )
        return [
            column.values if is_ignored else column.categories() for column, is_ignored in ignoring
        ]

    def modes(self) -> HostArray:
        """(k, m) in the user's own values, with the means of any number columns."""
        table, codebook = self.run.table, self.codebook
        slots = (
            table.details["modes"] if "modes" in table.details else self.run.counts.modes().slots
        )
        return codebook.decode(Rows(slots - codebook.layout.starts, table.centres))
