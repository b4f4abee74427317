"""`gpucat demo`: clusters to read, then a large fit to time."""

from textwrap import fill
from time import perf_counter
from typing import Any

import click

from gpucat.cli import flags
from gpucat.cli.mushroom_words import WORDS
from gpucat.cli.terminal import PROGRESS_DELAY
from gpucat.progress import progress_bar, report

_MUSHROOM_CLUSTERS = 4
_PLANTED_CLUSTERS = 10


@click.command()
@flags.value(
    "--rows", metavar="N", type=click.IntRange(100), default=2_458_285,
    help="Rows of the synthetic table.",
)  # fmt: skip
@flags.device
def demo(rows: int, device: str) -> None:
    """Cluster real mushrooms, then time a census-size table."""
    _describe_mushrooms(device)
    _time_census(rows, device)


def _describe_mushrooms(device: str) -> None:
    with progress_bar(delay=PROGRESS_DELAY):
        from gpucat.datasets import load
        from gpucat.explain.breakdown import Breakdown
        from gpucat.explain.profile import build_profile

        mushrooms = load("mushroom")
        columns = {
            name.replace("_", " "): [WORDS[name][code] for code in codes]
            for name, codes in zip(mushrooms.feature_names, mushrooms.data.T.tolist(), strict=True)
        }
        model, labels = _fit(columns, _MUSHROOM_CLUSTERS, device)
    print(f"{len(labels):,} mushrooms, described by {len(columns)} categorical columns")
    print(f"{fill(mushrooms.credit, 80)}\n\n{build_profile(Breakdown.of(model))}\n")
    poisonous = mushrooms.target == "p"
    shares = [f"{poisonous[labels == c].mean():.0%}" for c in range(model.n_clusters)]
    print(f"Poisonous, by cluster (the fit was not told): {', '.join(shares)}\n")


def _time_census(rows: int, device: str) -> None:
    from sklearn.metrics import adjusted_rand_score

    from gpucat.datasets import make_census_like

    with progress_bar(delay=PROGRESS_DELAY):
        report("Drawing a census-like table")
        table, planted = make_census_like(rows, _PLANTED_CLUSTERS)
    print(
        f"A synthetic census: {rows:,} rows, {table.shape[1]} columns, "
        f"{_PLANTED_CLUSTERS} planted clusters",
        flush=True,
    )
    for call in ("First fit (may compile)", "Second fit"):
        with progress_bar(delay=PROGRESS_DELAY):
            start = perf_counter()
            model, labels = _fit(table, _PLANTED_CLUSTERS, device)
            seconds = perf_counter() - start
        print(f"  {call + ':':<24} {seconds:6.2f} s on {model.device}", flush=True)
    agreement = adjusted_rand_score(planted, labels)
    cost = model.run.cost
    print(f"  Cost {cost:,.0f}; agreement with the planted clusters (ARI) {agreement:.2f}")


def _fit(X: Any, k: int, device: str) -> tuple[Any, Any]:
    from gpucat.model.fit import fit
    from gpucat.model.methods import make_method
    from gpucat.readers.inputs import open_table

    return fit(open_table(X), make_method("auto", n_clusters=k, device=device))
