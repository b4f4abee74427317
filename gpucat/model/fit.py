"""A fit: readers → batches → codebook → codes → source → sweep ⇄ rule → model."""

from collections.abc import Sequence
from typing import Any

from gpucat import checks
from gpucat.arrays import Array
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.encoded import Rows
from gpucat.codebook.infer import infer_codebook
from gpucat.engine.choosing import KRanking, rank_k
from gpucat.engine.fitting import Plan, best_run, count_distinct_rows
from gpucat.engine.loop import Limits, Run
from gpucat.errors import ConvergenceWarning, InputError, warn
from gpucat.model.model import Model
from gpucat.model.options import Method
from gpucat.model.user_start import encode_start
from gpucat.readers.table import Table
from gpucat.rules.counts import Marginals
from gpucat.sources.batches import check_weights
from gpucat.sources.runners import open_runner
from gpucat.sources.source import Source
from gpucat.text import counted
from gpucat.threads import serial_blas


def fit(
    table: Table,
    method: Method,
    sample_weight: Any = None,
    device: str | None = None,
    *,
    may_grow: bool = False,
) -> tuple[Model, Array]:
    """Cluster a table's rows, and return the model and their labels.

    `device` overrides the method's own. With `may_grow`, later batches can make up for too few
    clusters, so that is no cause for a warning.
    """
    method.check_for_fit()
    resources, rng = method.resources(device), checks.generator(method.random_state)
    weights, options = check_weights(sample_weight), method.codebook_options(table)
    with serial_blas(), method.progress(), open_runner(table, weights, resources) as runner:
        inference = infer_codebook(runner.count_values(options.keeps_every_value), options)
        source = runner.encode(inference, table.positions, max(method.candidates()))
        marginals = method.marginals(inference, options)
        plan = Plan(_start(method, inference.codebook), method.n_starts(), method.limits(), rng)
        k, k_ranking = _choose_k(source, marginals, method.candidates(), plan)
        run = best_run(source, marginals, method.stages(k), k, plan)
        labels = table.device.put(source.labels(run.table))
        _warn_of_trouble(run, source, len(run.counts) if may_grow else k, plan.limits)
    model = Model(
        method, inference.codebook, run.bare(), source.n_rows, inference.notes,
        source.device_name, k_ranking,
    )  # fmt: skip
    return model, labels


def _start(method: Method, codebook: Codebook) -> str | Rows:
    if isinstance(method.init, str):
        return method.init
    rows = encode_start(method.init, codebook)
    if not checks.is_word(method.n_clusters, "auto") and len(rows) not in method.candidates():
        raise InputError(
            f"init has {counted(len(rows), 'row')}, but n_clusters={method.n_clusters}. Make "
            "them agree."
        )
    return rows


def _choose_k(
    source: Source, marginals: Marginals, candidates: Sequence[int], plan: Plan
) -> tuple[int, KRanking | None]:
    if isinstance(plan.init, Rows):
        return len(plan.init), None
    if len(candidates) == 1:
        return candidates[0], None
    k_ranking = rank_k(source, marginals, candidates, plan.rng.spawn(1)[0])
    if not k_ranking.has_structure and k_ranking.ranking[0] > 1:
        warn(f"{k_ranking.reason} Treat these clusters as arbitrary.")
    return k_ranking.ranking[0], k_ranking


def _warn_of_trouble(run: Run, source: Source, k: int, limits: Limits) -> None:
    if (found := len(run.counts)) < k:
        n_distinct = count_distinct_rows(source, run.counts.marginals, k)
        cause = "some clusters kept losing all their rows. Try another start or method"
        if n_distinct < k:
            cause = f"the table has only {counted(n_distinct, 'distinct row')}. Ask for fewer"
        warn(f"Found {counted(found, 'cluster')}, not {k}: {cause}.", ConvergenceWarning)
    if run.ending == "max_iter":
        warn(
            f"The fit had not converged after max_iter={limits.max_iter} sweeps. Raise max_iter "
            "or tol.",
            ConvergenceWarning,
        )
