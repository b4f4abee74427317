"""How reliably each cluster comes back, in figures and in words."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpucat.arrays import HostArray
from gpucat.explain.frames import pandas
from gpucat.text import counted

STABLE, DOUBTFUL = 0.85, 0.6


@dataclass(frozen=True, repr=False, eq=False)
class Stability:
    """`overlaps` is (resamples, k), and NaN where a resample of `n_rows` missed the cluster."""

    overlaps: HostArray
    n_rows: int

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
            f"  Cluster {label}: {'' if math.isnan(score) else f'{score:.2f}  '}{_verdict(score)}"
            for label, score in enumerate(self.jaccard.tolist())
        ]
        return "\n".join([f"Mean Jaccard overlap in {resamples} of {rows}", *lines])

    def to_frame(self) -> Any:
        """A pandas frame with `jaccard` and `verdict`, indexed by cluster."""
        frame = pandas().DataFrame({"jaccard": self.jaccard, "verdict": self.verdicts})
        return frame.rename_axis("cluster")


def _verdict(score: float) -> str:
    if math.isnan(score):
        return "too small to test"
    shown = round(score, 2)  # so that the word agrees with the figure beside it
    return "stable" if shown >= STABLE else "doubtful" if shown >= DOUBTFUL else "unstable"
