"""The objectives of a labelling. Every side is judged here, and nothing here uses gpucat."""

import numpy as np


def objectives(codes: np.ndarray, labels: np.ndarray) -> dict[str, float]:
    """Judge the labels of an (n, m) table of small whole numbers.

    `cost` counts the cells that differ from their cluster's mode. `inertia` is the sum of squared
    distances from each one-hot row to its cluster's mean.
    """
    if labels.shape != (len(codes),):
        raise ValueError(f"{len(codes)} rows got labels of shape {labels.shape}")
    _, clusters, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    matches, squares = 0, 0.0
    for column in codes.T:
        width = int(column.max()) + 1
        counts = np.bincount(clusters * width + column, minlength=len(sizes) * width)
        counts = counts.reshape(len(sizes), width)
        matches += int(counts.max(axis=1).sum())
        squares += float(((counts**2).sum(axis=1) / sizes).sum())
    return {"cost": codes.size - matches, "inertia": codes.size - squares}
