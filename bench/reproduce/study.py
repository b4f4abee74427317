"""Fitting from many starts, and measuring each fit."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.parallel import Parallel, delayed

import gpucat
from bench.reproduce.data import Data, load
from bench.reproduce.recovery import recovered_share
from gpucat import metrics

Setting = Mapping[str, Any]
"""Arguments of `gpucat.fit`. Unless they say otherwise, a fit has one random start."""

Scores = dict[str, list[Any]]
"""For each measure, its value from each seed."""

_OF_LABELS: dict[str, Callable[[Data, np.ndarray], float]] = {
    "accuracy": lambda data, labels: metrics.accuracy(data.classes, labels),
    "error rate": lambda data, labels: 1 - metrics.accuracy(data.classes, labels),
    "precision": lambda data, labels: metrics.precision(data.classes, labels),
    "recall": lambda data, labels: metrics.recall(data.classes, labels),
    "ARI": lambda data, labels: adjusted_rand_score(data.classes, labels),
    "CU": lambda data, labels: metrics.category_utility(data.codes, labels),
}
_OF_MEMBERSHIPS = {
    "partition coefficient": metrics.partition_coefficient,
    "partition entropy": metrics.partition_entropy,
}


def fit(codes: np.ndarray, k: int, seed: int, setting: Setting) -> Any:
    """A fit that stops at `max_iter` or loses a cluster still counts, as in the papers."""
    arguments = {"init": "random", "n_init": 1, "prepare": False, **setting}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "The clusters mostly follow")
        return gpucat.fit(codes, k, random_state=seed, **arguments)


def repeat(name: str, setting: Setting, measures: Sequence[str], n_seeds: int) -> Scores:
    """Beside `measures`, each fit gives its "history" and whether it "lost" a cluster."""
    data, rows = load(name), []
    by_labels: dict[bytes, dict[str, float]] = {}  # many starts end in the same clusters
    for seed in range(1 if setting.get("init") in ("cao", "bai") else n_seeds):
        model = fit(data.codes, data.k, seed, {"n_jobs": 1, **setting})
        if (key := model.labels_.tobytes()) not in by_labels:
            wanted = (measure for measure in measures if measure in _OF_LABELS)
            by_labels[key] = {m: _OF_LABELS[m](data, model.labels_) for m in wanted}
        row = {"history": model.cost_history_, "lost": model.n_clusters_ < data.k, **by_labels[key]}
        if soft := [measure for measure in measures if measure in _OF_MEMBERSHIPS]:
            memberships = model.predict_proba(data.codes)
            row |= {measure: _OF_MEMBERSHIPS[measure](memberships) for measure in soft}
        if "recovered" in measures:
            row["recovered"] = recovered_share(name, model)
        rows.append(row)
    return {measure: [row[measure] for row in rows] for measure in rows[0]}


@dataclass(frozen=True)
class Study:
    """How much to run. A quick study takes a slice of every experiment."""

    is_quick: bool = False
    n_jobs: int = 1

    @property
    def n_seeds(self) -> int:
        return 3 if self.is_quick else 100

    @property
    def n_curve_seeds(self) -> int:
        """A curve has ten points per table, which share their starts and so need fewer."""
        return min(self.n_seeds, 30)

    def some(self, values: Iterable[Any]) -> list[Any]:
        return list(values)[: 2 if self.is_quick else None]

    def run(
        self,
        names: Sequence[str],
        settings: Mapping[Any, Setting],
        measures: Sequence[str],
        n_seeds: int | None = None,
    ) -> dict[tuple[str, Any], Scores]:
        """Every setting on every table. The same seed gives every method the same start."""
        cases = [(name, key) for name in names for key in settings]
        scores = Parallel(self.n_jobs)(
            delayed(repeat)(name, settings[key], measures, n_seeds or self.n_seeds)
            for name, key in cases
        )
        return dict(zip(cases, scores, strict=True))
