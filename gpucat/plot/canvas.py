"""What every figure shares."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

from gpucat.errors import InputError, a_type
from gpucat.model.model import Model
from gpucat.text import printable, shortened

BLUE, ORANGE = "#1464af", "#b85c00"
FONT_SIZE = 9
_LINE_INCHES = 0.165
_LABEL_WIDTH = 60
_CHARACTER_INCHES = 0.075


def model_of(estimator: Any) -> Model:
    """Take an estimator's model without importing the estimators, which lie above the plots."""
    if isinstance(estimator, type) or not hasattr(estimator, "_fitted_model"):
        raise InputError(f"Cannot plot {a_type(estimator)}. Pass a fitted gpucat model.")
    return estimator._fitted_model()


def new_figure(width: float, height: float, n_panels: int = 1, n_rows: int = 1) -> tuple[Any, Any]:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "gpucat.plot needs matplotlib. Install gpucat with the extra [plot], or run: "
            "pip install matplotlib"
        ) from error
    return pyplot.subplots(n_rows, n_panels, figsize=(width, height), layout="constrained")


def wrapped(name: str) -> str:
    """A user's text, in about two lines."""
    return fill(shortened(printable(name), 2 * _LABEL_WIDTH - 12), _LABEL_WIDTH)


def figure_of_rows(labels: Sequence[str], plot_width: float) -> tuple[Any, Any]:
    """Axes with a row for each label, in a figure that grows until they all fit."""
    lines = [label.split("\n") for label in labels]
    longest = max((len(line) for label in lines for line in label), default=0)
    row_height = 0.08 + _LINE_INCHES * max(map(len, lines), default=1)
    width = plot_width + 0.4 + _CHARACTER_INCHES * longest
    figure, axes = new_figure(width, max(2.4, 1.2 + row_height * len(labels)))
    # Without these two, matplotlib would set "$5 to $10" as mathematics.
    axes.set_yticks(range(len(labels)), labels, fontsize=FONT_SIZE, parse_math=False, usetex=False)
    axes.set_ylim(max(len(labels), 1) - 0.5, -0.5)
    return figure, axes
