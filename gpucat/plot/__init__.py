"""Pictures of a fitted model, as matplotlib figures. They need the `plot` extra."""

from gpucat.plot.columns import profile, weights
from gpucat.plot.curves import convergence, k_curve

__all__ = ["convergence", "k_curve", "profile", "weights"]
