"""Latent classes, mixed tables and the choice of k."""

import numpy as np

import gpucat
from bench import sides, tables
from bench.objective import mixture_fit, prototypes_cost
from bench.results import Target, print_table, speed_target
from bench.run import Run

K, NUMERIC = 10, 6
PLANTED, SEEDS = range(3, 9), range(5)


def latent_class(run: Run) -> None:
    table = tables.census(run.rows(100_000), seed=run.options.seed)
    both = [sides.MIXTURE, sides.STEPMIX_MIXTURE]
    ours, peer = run.compare(table, K, both, _by_likelihood).values()
    print("- Here the cost is minus the log-likelihood.")
    run.judge(speed_target(ours, [peer], target=30))


def prototypes(run: Run) -> None:
    table = tables.mixed(run.rows(20_000), sides.CATEGORICAL, NUMERIC, run.options.seed)
    names = [sides.PROTOTYPES, sides.KPROTOTYPES, sides.KPROTOTYPES_ONCE]
    ours, *peers = run.compare(table, K, names, _by_prototypes).values()
    for peer in peers:
        run.judge(speed_target(ours, [peer], target=100))


def choosing(run: Run) -> None:
    table = tables.census(run.rows(tables.CENSUS_ROWS), K, run.options.seed)
    choice, fit = run.compare(table, K, [sides.CHOICE, sides.DEFAULT]).values()
    ratio = None if choice.problem or fit.problem else choice.seconds / fit.seconds
    run.judge(Target("choose_k against one default fit", ratio, 6, at_most=True))
    gap = None if choice.problem else abs(choice.n_clusters - K)
    name, note = "clusters more or fewer than planted", f"chose {choice.n_clusters}, of {K} planted"
    run.judge(Target(name, gap, 0, at_most=True, unit="", note=note, digits=0))


def planted_k(run: Run) -> None:
    rows, seeds = run.rows(20_000), [run.options.seed + seed for seed in SEEDS]
    chosen = {k: [_choose(tables.census(rows, k, seed)) for seed in seeds] for k in PLANTED}
    run.keep(rows=rows, chosen=chosen)
    print_table(
        f"{run.case}: the k chosen from 2 to 15, on census-like tables of {rows:,} rows",
        ["planted", *(f"seed {seed}" for seed in seeds)],
        [list(map(str, [k, *found])) for k, found in chosen.items()],
    )
    wrong = sum(best != k for k, found in chosen.items() for best in found)
    note = f"of {len(PLANTED) * len(SEEDS)} tables"
    run.judge(Target("wrong choices of k", wrong, 0, at_most=True, unit="", note=note, digits=0))


def _choose(table: tables.Table) -> int:
    return gpucat.choose_k(table.codes, sides.K_RANGE).best


def _by_likelihood(table: tables.Table, joint: np.ndarray) -> tuple[np.ndarray, dict[str, float]]:
    labels, log_likelihood = mixture_fit(table.codes, joint)
    return labels, {"cost": -log_likelihood}


def _by_prototypes(table: tables.Table, labels: np.ndarray) -> tuple[np.ndarray, dict[str, float]]:
    codes, numbers = np.hsplit(table.codes, [sides.CATEGORICAL])
    return labels, {"cost": prototypes_cost(numbers, codes.astype(int), labels, sides.GAMMA)}


CASES = {
    "latent-class": latent_class,
    "prototypes": prototypes,
    "choose-k": choosing,
    "planted-k": planted_k,
}
