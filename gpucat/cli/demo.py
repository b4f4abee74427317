"""`gpucat demo`: clusters to read, then a large fit to time."""

from textwrap import fill
from time import perf_counter
from typing import Annotated

from typer import Option

import gpucat
from gpucat.cli.mushroom_words import WORDS
from gpucat.cli.terminal import PROGRESS_DELAY
from gpucat.progress import progress_bar, report

_MUSHROOM_CLUSTERS = 4
_PLANTED_CLUSTERS = 10


def demo(
    rows: Annotated[
        int, Option(metavar="N", min=100, help="Rows of the synthetic table.")
    ] = 2_458_285,
    device: Annotated[str, Option(metavar="NAME", help="auto, cpu, cuda or cuda:N.")] = "auto",
) -> None:
    """Cluster real mushrooms, then time a census-size table."""
    _describe_mushrooms(device)
    _time_census(rows, device)


def _describe_mushrooms(device: str) -> None:
    with progress_bar(delay=PROGRESS_DELAY):
        import pyarrow as pa

        from gpucat.datasets import load

        mushrooms = load("mushroom")
        columns = {
            name.replace("_", " "): [WORDS[name][code] for code in codes]
            for name, codes in zip(mushrooms.feature_names, mushrooms.data.T.tolist(), strict=True)
        }
        model = gpucat.fit(pa.table(columns), _MUSHROOM_CLUSTERS, device=device)
    print(f"{len(model.labels_):,} mushrooms, described by {len(columns)} categorical columns")
    print(f"{fill(mushrooms.credit, 80)}\n\n{model.profile()}\n")
    poisonous = mushrooms.target == "p"
    shares = [f"{poisonous[model.labels_ == c].mean():.0%}" for c in range(model.n_clusters_)]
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
            model = gpucat.fit(table, _PLANTED_CLUSTERS, device=device)
            seconds = perf_counter() - start
        print(f"  {call + ':':<24} {seconds:6.2f} s on {model.device_}", flush=True)
    agreement = adjusted_rand_score(planted, model.labels_)
    print(f"  Cost {model.cost_:,.0f}; agreement with the planted clusters (ARI) {agreement:.2f}")
