"""How well each method finds known classes, which no fit is shown. Nothing here is timed."""

import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

import gpucat
from bench import labelled, tables
from bench.labelled import Labelled
from bench.results import Target, print_table
from bench.run import Run
from bench.sides import KMEANS, KMODES, SIDES, STEPMIX
from gpucat.model.methods import METHODS

SEEDS = range(3)
PEERS = (KMODES, KMEANS, STEPMIX)
LEADERS = ("auto", "latent_class", "mkm_ndm")
_MOST_PLAIN_NUMBERS, _N_BINS = 10, 5

Labeller = Callable[[pd.DataFrame, int, int], Any]
"""A frame, k and a seed, to labels."""


def labelled_tables(run: Run) -> None:
    """The peers cannot choose k, so at the chosen k every side takes the default's choice."""
    sets = [labelled.load(name) for name in labelled.NAMES]
    labellers: dict[str, Labeller] = {method: partial(_ours, method) for method in METHODS}
    labellers |= {peer: partial(_peers, peer) for peer in PEERS if not run.obstacle(peer)}
    with warnings.catch_warnings(action="ignore"):
        chosen = [[gpucat.fit(t.frame, random_state=s).n_clusters_ for s in SEEDS] for t in sets]
        scores = {name: _scores(run, name, f, sets, chosen) for name, f in labellers.items()}
    means = {name: found.mean(axis=(0, 1)).tolist() for name, found in scores.items()}

    rows = []
    for name in sorted(means, key=means.__getitem__, reverse=True):
        by_seed = scores[name][..., 0].mean(axis=0)
        spread = f"{by_seed.min():.3f} to {by_seed.max():.3f}"
        rows.append([name, f"{means[name][0]:.3f}", spread, f"{means[name][1]:.3f}"])
    title = f"{run.case}: mean ARI over {len(sets)} tables and {len(SEEDS)} seeds"
    print_table(title, ["method", "true k", "by seed", "chosen k"], rows)
    for peer in PEERS:
        if obstacle := run.obstacle(peer):
            print(f"- {peer}: {obstacle}")
    _print_each(run, sets, {name: scores[name] for name in (*LEADERS, *PEERS) if name in scores})

    at_true_k, at_chosen_k = means["auto"]
    run.judge(Target("the default's mean ARI", at_true_k, 0.45, 0.5, unit="", digits=3))
    run.judge(Target("the same at the chosen k", at_chosen_k, 0.35, unit="", digits=3))
    for peer in PEERS:
        lead = means[peer][0] - at_true_k if peer in means else None
        name = f"{peer}: mean ARI above the default's"
        run.judge(Target(name, lead, 0, at_most=True, unit="", digits=3))


def planted(run: Run) -> None:
    for make in (partial(tables.census, run.rows(20_000), 10), tables.rating_scales):
        made = [make(seed=seed) for seed in SEEDS]
        ari = {
            method: float(np.mean([_planted_ari(table, method) for table in made]))
            for method in LEADERS
        }
        rows = [[method, f"{score:.3f}"] for method, score in ari.items()]
        print_table(f"{run.case}: {made[0]}, mean of {len(SEEDS)}", ["method", "ARI"], rows)
        run.keep(table=str(made[0]), ari=ari)
        run.judge(Target(f"{made[0].name}: ARI", ari["auto"], 0.95, unit="", digits=3))


def _planted_ari(table: tables.Table, method: str) -> float:
    model = gpucat.fit(table.codes, len(np.unique(table.truth)), method=method)
    return adjusted_rand_score(table.truth, model.labels_)


def _ours(method: str, frame: pd.DataFrame, k: int, seed: int) -> Any:
    return gpucat.fit(frame, k, method=method, random_state=seed).labels_


def _peers(peer: str, frame: pd.DataFrame, k: int, seed: int) -> Any:
    more = {"n_init": 10} if peer == KMEANS else {}
    return SIDES[peer].labels(peer_codes(frame), k, random_state=seed, **more)


def peer_codes(frame: pd.DataFrame) -> np.ndarray:
    """As their users would prepare it: numbers in five quantile bins, and a code for blanks."""

    def codes(column: pd.Series) -> np.ndarray:
        if column.dtype.kind in "iuf" and column.nunique() > _MOST_PLAIN_NUMBERS:
            column = pd.qcut(column, _N_BINS, duplicates="drop")
        return pd.factorize(column, use_na_sentinel=False)[0]

    return np.column_stack([codes(column) for _, column in frame.items()])


def _scores(
    run: Run, name: str, labeller: Labeller, sets: Sequence[Labelled], chosen: Sequence[list[int]]
) -> np.ndarray:
    """(tables, seeds, 2): the ARI at the true k and at the chosen one."""
    print(f"{run.case}: running {name}", file=sys.stderr, flush=True)
    scores = np.empty((len(sets), len(SEEDS), 2))
    for table, ks, found in zip(sets, chosen, scores, strict=True):
        for seed, own_k, pair in zip(SEEDS, ks, found, strict=True):
            labels = {k: labeller(table.frame, k, seed) for k in {table.k, own_k}}
            pair[:] = [adjusted_rand_score(table.truth, labels[k]) for k in (table.k, own_k)]
        at_true_k, at_chosen_k = found.T.tolist()
        run.keep(side=name, table=table.name, ari=at_true_k, ari_at_chosen_k=at_chosen_k)
    return scores


def _print_each(run: Run, sets: Sequence[Labelled], scores: Mapping[str, np.ndarray]) -> None:
    rows = [
        [table.name, *("{:.2f} / {:.2f}".format(*s[index].mean(axis=0)) for s in scores.values())]
        for index, table in enumerate(sets)
    ]
    print_table(f"{run.case}: ARI at the true k / the chosen k", ["table", *scores], rows)


CASES = {"labelled": labelled_tables, "planted": planted}
