"""The objectives of a labelling. Every side is judged here, and nothing here uses gpucat."""

import numpy as np
from scipy.special import logsumexp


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


def prototypes_cost(
    numbers: np.ndarray, codes: np.ndarray, labels: np.ndarray, gamma: float
) -> float:
    """Squared distances to each cluster's mean, plus `gamma` for each cell unlike its mode."""
    clusters = (numbers[labels == label] for label in np.unique(labels))
    squares = sum(((rows - rows.mean(axis=0)) ** 2).sum() for rows in clusters)
    return float(squares + gamma * objectives(codes, labels)["cost"])


def mixture_fit(codes: np.ndarray, joint: np.ndarray) -> tuple[np.ndarray, float]:
    """Each row's likeliest class, and the table's log-likelihood, under a latent class model.

    `joint` is (k, m, codes): for each column, the probability of a class and a code together.
    """
    totals = joint.sum(axis=2, keepdims=True)
    priors = totals[:, 0, 0] / totals[:, 0, 0].sum()
    with np.errstate(divide="ignore"):
        logs = np.log(joint / totals)
    scores = np.log(priors)[:, None] + sum(logs[:, j, column] for j, column in enumerate(codes.T))
    return scores.argmax(axis=0), float(logsumexp(scores, axis=0).sum())
