"""L-BFGS, since the core does without SciPy (Nocedal and Wright, algorithm 7.4)."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from gpucat.arrays import HostArray

_MEMORY = 8
_MOST_STEPS = 60
_MOST_HALVINGS = 30
_SUFFICIENT_DESCENT = 1e-4


def minimise(
    function: Callable[[HostArray], tuple[float, HostArray]],
    point: HostArray,
    curvatures: HostArray,
    least_gain: float,
) -> HostArray:
    """Descend until a step gains too little. `function` gives a value and its gradient.

    `curvatures` is a guess at the Hessian's diagonal.
    """
    value, gradient = function(point)
    history: deque[tuple[HostArray, HostArray]] = deque(maxlen=_MEMORY)
    for _ in range(_MOST_STEPS):
        step = -_newton_step(gradient, history, curvatures)
        for _ in range(_MOST_HALVINGS):
            new_value, new_gradient = function(point + step)
            if new_value <= value + _SUFFICIENT_DESCENT * (gradient @ step):
                break
            step /= 2
        else:
            break
        if (change := new_gradient - gradient) @ step > 0:
            history.append((step, change))
        gain, point, value, gradient = value - new_value, point + step, new_value, new_gradient
        if gain <= least_gain:
            break
    return point


def _newton_step(
    gradient: HostArray, history: Sequence[tuple[HostArray, HostArray]], curvatures: HostArray
) -> HostArray:
    result, factors = gradient.copy(), []
    for step, change in reversed(history):
        factors.append(step @ result / (step @ change))
        result -= factors[-1] * change
    result /= curvatures
    if history:
        step, change = history[-1]
        result *= step @ change / np.sum(change**2 / curvatures)
    for (step, change), factor in zip(history, reversed(factors), strict=True):
        result += (factor - change @ result / (step @ change)) * step
    return result
