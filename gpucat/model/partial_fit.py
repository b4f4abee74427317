"""One more batch for a fitted model, for data that never ends."""

from dataclasses import replace
from typing import Any

from gpucat.arrays import Array
from gpucat.codebook.extend import extend_codebook
from gpucat.engine.continuing import continued
from gpucat.errors import InputError
from gpucat.model.model import Model
from gpucat.model.names import filled_names
from gpucat.model.weighing import find_weight, row_weight_of, weigh_by_column
from gpucat.readers.table import Table
from gpucat.sources.batches import check_weights
from gpucat.sources.runners import open_runner
from gpucat.threads import serial_blas

_NO_POSITION = -1  # for the weight, which is read but not encoded


def partial_fit(model: Model, table: Table, sample_weight: Any = None) -> tuple[Model, Array]:
    """Add a table's rows, and return the new model and their labels."""
    method, weights = model.method, check_weights(sample_weight)
    k, limits, resources = _clusters_wanted(model), method.limits(), method.resources()
    rule, codebook = method.stages(k)[-1], model.codebook
    weight = find_weight(codebook, table) if sample_weight is None else None
    table, positions = codebook.select_from(table, method.name), codebook.positions
    if weight is not None:
        table = replace(table, selected=[*table.positions, weight])
    with serial_blas(), method.progress(), open_runner(table, weights, resources) as runner:
        # A column of many values may be one that the fit cut into bins.
        counts = runner.count_values(refuses_early=False)
        inference, moves = extend_codebook(codebook, counts, method.missing == "error")
        if weight is not None:
            weights, _ = weigh_by_column(runner, counts, len(positions), codebook.weight_scale)
        source = runner.encode(inference, [*positions, _NO_POSITION], k)
        row_weight = row_weight_of(weights, weight is not None)
        run = continued(model.run, moves, source, inference, row_weight, rule, k, limits)
        labels = source.labels(run.table, table.device)
    grown = replace(
        model, codebook=inference.codebook, run=run.bare(), n_rows=source.n_rows,
        device=source.device_name,
        names=model.names and tuple(filled_names(model.names, len(run.counts))),
    )  # fmt: skip
    return grown, labels


def _clusters_wanted(model: Model) -> int:
    """Where k was left open, the first fit's choice stands."""
    candidates, found = model.method.candidates(), model.n_clusters
    if max(candidates) < found and len(candidates) == 1:
        raise InputError(
            f"n_clusters={model.method.n_clusters}, but the model already has {found} clusters, "
            "and partial_fit never removes one. Call fit to start again."
        )
    if len(candidates) == 1:
        return candidates[0]
    return found if model.k_ranking is None else max(found, model.k_ranking.ranking[0])
