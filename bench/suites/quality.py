"""How well each method finds known classes, given their number. Nothing here is timed."""

import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score

from bench import tables
from bench.results import Target, print_table
from bench.run import Run
from bench.sides import DEFAULT, KMEANS, KMODES, SIDES, STEPMIX
from gpucat import datasets, metrics
from gpucat.model.methods import METHODS

SEEDS = range(5)
LEADERS = ("mkm_ndm", "latent_class")
PEERS = (KMODES, KMEANS, STEPMIX)
_NEED_NUMBERS = ("kprototypes",)

Labeller = Callable[..., Any]


def ten_sets(run: Run) -> None:
    sets = [tables.bundled(name, run.options.rows) for name in datasets.names()]
    labellers = _ours([method for method in METHODS if method not in _NEED_NUMBERS])
    labellers |= {peer: SIDES[peer].labels for peer in PEERS if not run.obstacle(peer)}
    scores = _scores(run, labellers, sets)
    ari = {name: float(found[..., 0].mean()) for name, found in scores.items()}

    rows = []
    for name in sorted(ari, key=ari.__getitem__, reverse=True):
        by_seed, accuracy = scores[name][..., 0].mean(axis=0), scores[name][..., 1].mean()
        spread = f"{by_seed.min():.3f} to {by_seed.max():.3f}"
        rows.append([name, f"{ari[name]:.3f}", spread, f"{accuracy:.3f}"])
    title = f"{run.case}: means over {len(sets)} tables and {len(SEEDS)} seeds, at the true k"
    print_table(title, ["method", "ARI", "ARI by seed", "accuracy"], rows)
    for peer in PEERS:
        if obstacle := run.obstacle(peer):
            print(f"- {peer}: {obstacle}")
    _print_each(run, sets, {name: scores[name] for name in (*LEADERS, *PEERS) if name in scores})

    run.judge(Target("the default's mean ARI", ari["auto"], 0.53, unit="", digits=3))
    for peer in PEERS:
        lead = ari[peer] - ari["auto"] if peer in ari else None
        name = f"{peer}: mean ARI above the default's"
        run.judge(Target(name, lead, 0.01, at_most=True, unit="", digits=3))


def planted(run: Run) -> None:
    sets = [tables.census(run.rows(100_000))]
    _print_each(run, sets, _scores(run, _ours(LEADERS), sets))


def _ours(methods: Sequence[str]) -> dict[str, Labeller]:
    """With no column binned, so that gpucat and the peers see the same categories."""
    fit = partial(SIDES[DEFAULT].labels, prepare=False)
    return {method: partial(fit, method=method) for method in methods}


def _scores(
    run: Run, labellers: Mapping[str, Labeller], sets: Sequence[tables.Table]
) -> dict[str, np.ndarray]:
    """For each labeller, (tables, seeds, 2): ARI and accuracy."""
    scores = {}
    for name, labeller in labellers.items():
        print(f"{run.case}: running {name}", file=sys.stderr, flush=True)
        found = [_score(labeller, table, seed) for table, seed in product(sets, SEEDS)]
        scores[name] = np.reshape(found, (len(sets), len(SEEDS), 2))
        for table, (ari, accuracy) in zip(sets, scores[name].swapaxes(1, 2).tolist(), strict=True):
            run.keep(side=name, table=str(table), ari=ari, accuracy=accuracy)
    return scores


def _score(labeller: Labeller, table: tables.Table, seed: int) -> tuple[float, float]:
    """The labeller learns only how many classes there are."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        labels = labeller(table.codes, len(np.unique(table.truth)), random_state=seed)
    return adjusted_rand_score(table.truth, labels), metrics.accuracy(table.truth, labels)


def _print_each(run: Run, sets: Sequence[tables.Table], scores: Mapping[str, np.ndarray]) -> None:
    rows = [
        [str(table), *("{:.3f} / {:.3f}".format(*s[index].mean(axis=0)) for s in scores.values())]
        for index, table in enumerate(sets)
    ]
    print_table(f"{run.case}: ARI / accuracy, mean of {len(SEEDS)} seeds", ["table", *scores], rows)


CASES = {"ten-sets": ten_sets, "planted": planted}
