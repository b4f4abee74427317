"""Pictures of a fitted model, as matplotlib figures. They need the `plot` extra."""

from gpucat.plot.columns import profile, weights
from gpucat.plot.correspondence import map
from gpucat.plot.curves import convergence, k_curve
from gpucat.plot.items import item_probabilities

__all__ = ["convergence", "item_probabilities", "k_curve", "map", "profile", "weights"]
