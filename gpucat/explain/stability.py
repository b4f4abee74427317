"""How reliably each cluster comes back, in figures and in words."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gpucat import checks
from gpucat.arrays import HostArray
from gpucat.engine.fitting import Plan
from gpucat.engine.stability import bootstrap_overlaps, sample_size
from gpucat.errors import InputError, RowCountError
from gpucat.explain.naming import numbered_title
from gpucat.frames import pandas
from gpucat.model.model import Model
from gpucat.model.predict import map_chunks
from gpucat.model.weighing import weights_like_the_fits
from gpucat.readers.table import Table
from gpucat.sources.sampling import draw_subset
from gpucat.text import counted
from gpucat.threads import serial_blas

STABLE, DOUBTFUL = 0.85, 0.6
_RESAMPLES_OF_A_REPORT = 10


@dataclass(frozen=True, repr=False, eq=False)
class Stability:
    """How well each cluster comes back in refits on resamples of the rows.

    Attributes
    ----------
    overlaps : (n_resamples, k) array of float
        Each cluster's Jaccard overlap with its best match in each refit. NaN where the resample
        missed the cluster.
    n_rows : int
        The rows of one resample.
    jaccard : (k,) array of float
        Each cluster's mean overlap, from 0 to 1. NaN if every resample missed it.
    verdicts : list of k str
        "stable" from 0.85, "doubtful" from 0.6, and else "unstable"; or "too small to test".
    """

    overlaps: HostArray
    n_rows: int
    _names: tuple[str, ...] | None = None

    @property
    def jaccard(self) -> HostArray:
        """(k,): each cluster's mean overlap with its best match."""
        met = np.count_nonzero(~np.isnan(self.overlaps), axis=0)
        return np.nansum(self.overlaps, axis=0) / np.where(met > 0, met, np.nan)

    @property
    def verdicts(self) -> list[str]:
        """For each cluster: "stable", "doubtful", "unstable" or "too small to test"."""
        return [_verdict(score) for score in self.jaccard.tolist()]

    def __repr__(self) -> str:
        resamples, rows = counted(len(self.overlaps), "resample"), counted(self.n_rows, "row")
        lines = [
            f"  {numbered_title(label, self._names[label] if self._names else None)}: "
            f"{'' if math.isnan(score) else f'{score:.2f}  '}{_verdict(score)}"
            for label, score in enumerate(self.jaccard.tolist())
        ]
        return "\n".join([f"Mean Jaccard overlap in {resamples} of {rows}", *lines])

    def to_frame(self) -> Any:
        """Give the result as a table.

        Returns
        -------
        pandas.DataFrame
            `jaccard` and `verdict`, indexed by cluster. If the clusters have names, also
            `cluster_name`.
        """
        names = {"cluster_name": list(self._names)} if self._names else {}
        frame = pandas().DataFrame(names | {"jaccard": self.jaccard, "verdict": self.verdicts})
        return frame.rename_axis("cluster")


def measure_stability(
    model: Model, table: Table, n_resamples: int = 20, random_state: Any = 0,
    sample_weight: Any = None, n_rounds: int | None = None,
) -> Stability:  # fmt: skip
    """Refit on resamples of the fitted table, which is read once. Refits run on the CPU.

    `n_rounds` shortens a search whose length the user left open.
    """
    method, k = model.method, model.n_clusters
    n_resamples = checks.whole_number("n_resamples", n_resamples)
    rng, weights = (
        checks.generator(random_state),
        weights_like_the_fits(model, table, sample_weight),
    )
    if weights is None:
        weights = np.ones(table.n_rows or model.n_observations)
    size = sample_size(len(model.codebook.used), k)
    n_draws = min(size, max(round(weights.sum()), int(np.count_nonzero(weights))))
    init = method.init if isinstance(method.init, str) else "auto"
    searches_in_rounds = init == "auto" and not method.is_plain_likelihood
    n_init = method.n_starts() or (n_rounds if searches_in_rounds else None)
    plan = Plan(init, n_init, method.limits(), rng)
    try:
        rows, weights = draw_subset(partial(map_chunks, model, table), weights, size, rng)
    except RowCountError:
        if sample_weight is not None:
            raise
        raise InputError(
            f"X does not have the {model.n_observations:,} rows that were fitted. Pass the table "
            "of the fit, and its sample_weight if it had one."
        ) from None
    with serial_blas():
        overlaps = bootstrap_overlaps(
            rows, weights, n_draws, model.run, method.stages(k), plan, n_resamples
        )
    return Stability(overlaps, n_draws, model.names)


def stability_for_report(model: Model, table: Table, random_state: Any = 0) -> Stability:
    """Fewer and shorter refits, since every report waits for them. They score a little lower."""
    return measure_stability(model, table, _RESAMPLES_OF_A_REPORT, random_state, n_rounds=1)


def _verdict(score: float) -> str:
    if math.isnan(score):
        return "too small to test"
    shown = round(score, 2)  # so that the word agrees with the figure beside it
    return "stable" if shown >= STABLE else "doubtful" if shown >= DOUBTFUL else "unstable"
