"""A fit: readers → batches → codebook → codes → source → sweep ⇄ rule → model."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from gpucat import checks
from gpucat.arrays import Array, HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.encoded import Rows
from gpucat.codebook.infer import Inference, infer_codebook
from gpucat.codebook.options import NO_INSTRUCTIONS, CodebookOptions, Instructions
from gpucat.codebook.table_counts import TableCounts
from gpucat.codebook.view import CodebookView
from gpucat.engine.choosing import KRanking, rank_k
from gpucat.engine.fit_table import fit_table
from gpucat.engine.fitting import Plan, best_run, count_distinct_rows
from gpucat.engine.loop import Limits, Run
from gpucat.errors import ConvergenceWarning, InputError, NotedWarning, PreparationWarning, warn
from gpucat.kernels.cost_table import CostTable
from gpucat.model.earlier import EarlierModel
from gpucat.model.guard import doubt_about
from gpucat.model.likelihood import likelihood_notes, warn_if_not_identified
from gpucat.model.model import Model
from gpucat.model.options import Method
from gpucat.model.user_start import encode_start
from gpucat.model.weighing import (
    check_one_kind_of_weight,
    for_choice_of_k,
    row_weight_of,
    weigh_by_column,
)
from gpucat.readers.table import Table
from gpucat.rules.counts import Marginals
from gpucat.sources.batches import Resources, check_weights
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
    instructions: Instructions = NO_INSTRUCTIONS,
    may_grow: bool = False,
    bootstrap: Any = None,
) -> tuple[Model, Array]:
    """Cluster a table's rows, and return the model and their labels.

    `device` overrides the method's own. With `may_grow`, later batches can make up for too few
    clusters, so that is no cause for a warning. `bootstrap` is the draws for the fit table's test.
    """
    method.check_for_fit()
    n_draws = _bootstrap_draws(bootstrap, method, instructions)
    check_one_kind_of_weight(weight := instructions.weight_position, sample_weight)
    resources, rng = method.resources(device), checks.generator(method.random_state)
    resources = replace(resources, is_soft=method.sweeps_softly())
    weights, options = check_weights(sample_weight), method.codebook_options(table, instructions)
    with serial_blas(), method.progress(), open_runner(table, weights, resources) as runner:
        counts = runner.count_values(options.keeps_every_value)
        inference, start = _codebook_and_start(counts, options, method)
        codebook = inference.codebook
        if weight is not None:
            weights, scale = weigh_by_column(runner, counts, table.positions.index(weight))
            codebook = replace(codebook, weight_scale=scale)
        del counts  # its lists of values can be large
        source = runner.encode(inference, table.positions, max(method.candidates()))
        marginals = method.marginals(inference, source, options)
        marginals = replace(marginals, row_weight=row_weight_of(weights, weight is not None))
        plan = Plan(start, method.n_starts(), method.limits(), rng)
        k, k_ranking, run = _chosen_run(source, marginals, method, plan, weights, n_draws)
        labels = source.labels(run.table, table.device)
        _warn_of_trouble(run, source, len(run.counts) if may_grow else k, plan.limits)
    notes = list(inference.notes)
    if method.is_plain_likelihood:
        warn_if_not_identified(run)
        notes += likelihood_notes(run, codebook)
    model = Model(method, codebook, run.bare(), source.n_rows, notes, source.device_name, k_ranking)
    # A bare estimator does what it is told, and offers no opinion.
    is_advised = options.prepare or instructions is not NO_INSTRUCTIONS
    if is_advised and (doubt := doubt_about(model)):
        warn(doubt, NotedWarning)
        model = replace(model, notes=[*model.notes, doubt])
    return model, labels


def inspect(table: Table, instructions: Instructions) -> CodebookView:
    """The first half of a default fit: the codebook that it would use."""
    options = CodebookOptions(prepare=True, missing="auto", instructions=instructions)
    with serial_blas(), open_runner(table, None, Resources()) as runner:
        counts = runner.count_values(refuses_early=False)
        inference = infer_codebook(counts, options)
    for message, category in inference.warnings:
        if category is not PreparationWarning:
            warn(message)
    return CodebookView(inference.codebook, counts.n_rows)


def _codebook_and_start(
    counts: TableCounts, options: CodebookOptions, method: Method
) -> tuple[Inference, str | Rows | CostTable]:
    inference = infer_codebook(counts, options)
    try:
        start = _start(method, inference.codebook)
    except InputError:
        if not options.prepare:
            raise
        # Rows that were written for the columns of a plainer preparation still get that one.
        with suppress(InputError):
            inference = _plainly_if_it_fits(counts, options, method)
        start = _start(method, inference.codebook)
    for message, category in inference.warnings:
        warn(message, category)
    return inference, start


def _plainly_if_it_fits(counts: TableCounts, options: CodebookOptions, method: Method) -> Inference:
    inference = infer_codebook(counts, options, plainly=True)
    _start(method, inference.codebook)
    return inference


def _start(method: Method, codebook: Codebook) -> str | Rows | CostTable:
    if isinstance(init := method.init, str):
        return init
    start: Rows | CostTable
    if isinstance(init, EarlierModel):
        start, k, unit = init.table_for(codebook), len(init), "cluster"
    else:
        start = encode_start(init, codebook)
        k, unit = len(start), "row"
    if not checks.is_word(method.n_clusters, "auto") and k not in method.candidates():
        raise InputError(
            f"init has {counted(k, unit)}, but n_clusters={method.n_clusters}. Make them agree."
        )
    return start


def _bootstrap_draws(bootstrap: Any, method: Method, instructions: Instructions) -> int:
    n_draws = 0 if bootstrap is None else checks.whole_number("bootstrap", bootstrap, 0)
    has_choice = len(method.candidates()) > 1 and isinstance(method.init, str)
    if n_draws and not (method.is_plain_likelihood and has_choice):
        raise InputError(
            "bootstrap tests the rows of the fit table. Pass method='latent_class', smoothing=0 "
            "and several numbers of clusters, or leave it out."
        )
    if n_draws and instructions.weight_position is not None:
        warn("The bootstrap test draws unweighted tables, so survey weights make p too small.")
    return n_draws


def _chosen_run(
    source: Source, marginals: Marginals, method: Method, plan: Plan, weights: HostArray | None,
    n_draws: int,
) -> tuple[int, KRanking | None, Run]:  # fmt: skip
    """The number of clusters that is wanted, how it was chosen if it was, and the best run."""
    candidates, k_ranking, run = method.candidates(), None, None
    if not isinstance(plan.init, str):
        k = len(plan.init) if isinstance(plan.init, Rows) else plan.init.n_clusters
    elif len(candidates) == 1:
        [k] = candidates
    else:
        if method.is_plain_likelihood:
            k_ranking, run = fit_table(source, marginals, candidates, plan, n_draws)
        else:
            weighed = for_choice_of_k(source, marginals, weights)
            k_ranking = rank_k(source, weighed, candidates, plan.rng.spawn(1)[0])
        if (k := k_ranking.ranking[0]) > 1 and not k_ranking.has_structure:
            warn(f"{k_ranking.reason} Treat these clusters as arbitrary.")
    return k, k_ranking, run or best_run(source, marginals, method.stages(k), k, plan)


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
