"""What a fit recovers: the classes in its clusters, and the planted columns in its weights."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from bench.reproduce.data import SYNTHETIC, Data, load


def crossed(data: Data, labels: np.ndarray) -> np.ndarray:
    """(clusters, classes) counts of rows."""
    counts = np.zeros((labels.max() + 1, data.k), dtype=int)
    np.add.at(counts, (labels, data.classes), 1)
    return counts


def make_up(counts: Iterable[Iterable[int]]) -> str:
    """Each cluster as a sum over its classes, in an order that needs no names: "22, 19 + 1"."""
    clusters = sorted((sorted(filter(None, row), reverse=True) for row in counts), reverse=True)
    return ", ".join(" + ".join(map(str, cluster)) for cluster in clusters)


def planted_columns(name: str) -> np.ndarray:
    """(classes, r) relevant columns of a synthetic table: those where the mode is commonest."""
    data = load(name)
    hits = [
        [np.bincount(column).max() for column in data.codes[data.classes == label].T]
        for label in range(data.k)
    ]
    return _largest(np.array(hits), SYNTHETIC[name]["n_relevant"])


def recovered_columns(name: str, model: Any) -> np.ndarray:
    """(classes, r) columns that count most in the cluster that holds most of each class."""
    # NWKM weighs only matches, and charges least for those that matter most.
    weights = -model.match_weights_ if model.weighting == "match" else model.feature_weights_
    homes = crossed(load(name), model.labels_).argmax(axis=0)
    return _largest(weights[homes], SYNTHETIC[name]["n_relevant"])


def recovered_share(name: str, model: Any) -> float:
    found, planted = recovered_columns(name, model), planted_columns(name)
    return float((planted[:, :, None] == found[:, None, :]).any(axis=2).mean())


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    return np.sort(np.argsort(-values, axis=1, kind="stable")[:, :count], axis=1)
