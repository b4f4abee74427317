"""What a latent class model says about its own fit."""

import math
from dataclasses import replace
from functools import partial, reduce
from operator import add
from typing import Any

from gpucat.codebook.codebook import Codebook
from gpucat.engine.fit_table import fit_indices
from gpucat.engine.loop import Run
from gpucat.engine.observations import answers_table, weight_without_answers
from gpucat.errors import warn
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.model.model import Model
from gpucat.model.predict import map_chunks
from gpucat.model.weighing import weights_like_the_fits
from gpucat.readers.table import Table
from gpucat.rules.latent_class import free_parameters
from gpucat.text import counted


def log_likelihood_of(model: Model, table: Table, sample_weight: Any) -> tuple[float, float]:
    """And n: the weight of the rows that have an answer."""
    run, marginals = model.run, model.run.counts.marginals
    weights = weights_like_the_fits(model, table, sample_weight)
    parts = map_chunks(model, table, partial(_both_sweeps, answers_table(marginals)), weights)
    totals, by_answers = (reduce(add, each) for each in zip(*parts, strict=True))
    unanswered = weight_without_answers(by_answers, marginals)
    own = replace(marginals, counts=by_answers.counts.sum(axis=0), unanswered=unanswered)
    return run.table.penalty - totals.objective(run.table), own.n_answered


def _both_sweeps(other: CostTable, table: CostTable, chunk: Chunk) -> tuple[Totals, Totals]:
    return chunk.sweep(table), chunk.sweep(other)


def likelihood_notes(run: Run, codebook: Codebook) -> list[str]:
    found, marginals = fit_indices(run), run.counts.marginals
    entropy = "" if found.entropy is None else f", entropy {found.entropy:.3f}"
    notes = [
        f"Log-likelihood {found.log_likelihood:,.3f} with "
        f"{counted(found.n_parameters, 'parameter')}: BIC {found.bic:,.3f}, AIC {found.aic:,.3f}"
        f"{entropy}."
    ]
    if run.starts and found.k > 1:
        n_best, n_starts = run.starts
        advice = " Raise n_init: there may be a higher maximum." * (n_best == 1)
        notes.append(f"{n_best:,} of {counted(n_starts, 'start')} reached it.{advice}")
    if len(codebook.missing_slots) > len(marginals.ignored):
        notes.append("Blanks count as an answer. To leave them out, pass missing='ignore'.")
    return notes


def warn_if_not_identified(run: Run) -> None:
    marginals, k = run.counts.marginals, len(run.counts)
    n_levels = marginals.layout.total((marginals.shares > 0) * 1)[marginals.column_weights > 0]
    n_patterns = math.prod(max(n, 1) for n in n_levels.tolist())
    if (n_parameters := free_parameters(marginals, k)) > n_patterns - 1:
        warn(
            f"The model is not identified: {k} classes have {n_parameters:,} parameters, but "
            f"{counted(n_patterns, 'answer pattern')} can fix only {n_patterns - 1:,}. Other "
            "estimates fit as well. Ask for fewer classes, or add columns."
        )
