"""Figures of a score against the sweep, or against k."""

from typing import TYPE_CHECKING, Any

from gpucat.errors import InputError
from gpucat.explain.k_choice import KChoice, k_choice
from gpucat.plot.canvas import BLUE, ORANGE, model_of, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def convergence(model: Any) -> "Figure":
    """Draw the objective after each sweep of the last run.

    Dotted lines mark a new stage or a restarted cluster, where the objective may rise.

    Parameters
    ----------
    model : estimator
        A fitted gpucat estimator. With `init="auto"`, its last run starts near its end.

    Returns
    -------
    matplotlib.figure.Figure
    """
    run = model_of(model).run
    figure, axes = new_figure(6, 3.4)
    axes.plot(range(1, len(run.history) + 1), run.history, "o-", color=BLUE, markersize=4)
    if restarts := [sweep + 0.5 for sweep in run.restarts if sweep]:
        axes.vlines(
            restarts, 0, 1, transform=axes.get_xaxis_transform(), color="grey", linestyle=":",
            label="new stage or reseeding",
        )  # fmt: skip
        axes.legend(framealpha=1)
    endings = {"converged": "Converged", "cycle": "Cycled", "max_iter": "Stopped by max_iter"}
    _finish(axes, "Sweep", f"{endings[run.ending]} at an objective of {run.cost:,.2f}")
    axes.set_ylabel("Objective")
    return figure


def k_curve(model: Any) -> "Figure":
    """Draw the BIC, AIC and silhouette behind the choice of k.

    Parameters
    ----------
    model : estimator or choice of k
        A fitted estimator that chose its k, its `k_choice_`, or the result of `gpucat.choose_k`.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the estimator was given its number of clusters.
    """
    choice = model if isinstance(model, KChoice) else k_choice(model_of(model))
    if choice is None:
        raise InputError(
            "This model was given its number of clusters, so it has no scores to plot. Fit with "
            "n_clusters='auto', or pass the result of gpucat.choose_k."
        )
    figure, (left, right) = new_figure(8.5, 3.4, n_panels=2)
    ks, split = [s.k for s in choice.scores], [s for s in choice.scores if s.k > 1]
    left.plot(ks, [s.bic for s in choice.scores], "o-", color=BLUE, label="BIC")
    left.plot(ks, [s.aic for s in choice.scores], "s--", color=ORANGE, label="AIC")
    right.plot([s.k for s in split], [s.silhouette for s in split], "o-", color=BLUE)
    for axes, title in (
        (left, "Criteria: lower is better"),
        (right, "Silhouette: higher is better"),
    ):
        axes.axvline(choice.best, color="grey", linestyle=":", label=f"chosen: {choice.best}")
        _finish(axes, "Number of clusters", title)
    left.legend(frameon=False)
    if not choice.has_structure:
        figure.suptitle("The table shows no cluster structure")
    return figure


def _finish(axes: Any, x_label: str, title: str) -> None:
    axes.set(xlabel=x_label, title=title)
    axes.locator_params(axis="x", integer=True)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.spines[["top", "right"]].set_visible(False)
