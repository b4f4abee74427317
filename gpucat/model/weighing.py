"""The rows' weights: copies from `sample_weight`, or survey weights from a column."""

from dataclasses import replace
from functools import partial
from typing import Any

from gpucat.arrays import HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.survey_weights import scaled_weights, weights_in
from gpucat.codebook.table_counts import TableCounts
from gpucat.engine.observations import is_frequency_table, kish_row_weight
from gpucat.errors import InputError
from gpucat.model.model import Model
from gpucat.readers.table import Table
from gpucat.rules.counts import Marginals
from gpucat.sources.batches import check_weights
from gpucat.sources.runners import Runner, open_runner
from gpucat.sources.source import Source


def weigh_by_column(
    runner: Runner, counts: TableCounts, column: int, scale: float | None = None
) -> tuple[HostArray, float]:
    """Give the runner's batches the weights in one of their columns. Return those and the scale."""
    name = counts.table.names[counts.table.positions[column]]
    weights, scale = scaled_weights(
        name, counts.map_batches(partial(weights_in, column, name)), scale
    )
    runner.weigh(weights)
    return weights, scale


def check_one_kind_of_weight(weight_position: int | None, sample_weight: Any) -> None:
    if weight_position is not None and sample_weight is not None:
        raise InputError("The rows have both a weight column and sample_weight. Give only one.")


def row_weight_of(weights: HostArray | None, are_survey_weights: bool) -> float:
    """Whole weights are copies of rows. Others are worth Kish's effective sample size."""
    if weights is None or not (are_survey_weights or (weights % 1).any()):
        return 1.0
    return kish_row_weight(weights) if weights.any() else 1.0  # a batch's may all round to 0


def for_choice_of_k(source: Source, marginals: Marginals, weights: HostArray | None) -> Marginals:
    """Whole weights that only scale a sample up would make chance look like structure."""
    if weights is None or (
        marginals.row_weight == 1 and is_frequency_table(source, marginals, weights)
    ):
        return marginals
    return replace(marginals, row_weight=kish_row_weight(weights))


def find_weight(
    codebook: Codebook, table: Table, remedy: str = "Add it, or pass sample_weight."
) -> int | None:
    """Where another table has the weight column of the fit, if the fit had one."""
    if (position := codebook.weight_position) is None:
        return None
    name = codebook.names[position]
    if codebook.has_names and table.has_names:
        if name in table.names:
            return list(table.names).index(name)
    elif len(table.names) == len(codebook.names):
        return position
    raise InputError(f"The table lacks {name!r}, the weight of the fit. {remedy}")


def weights_like_the_fits(model: Model, table: Table, sample_weight: Any) -> HostArray | None:
    """`sample_weight`, or else those of the fit's weight column, in a pass of their own."""
    if sample_weight is not None or (position := find_weight(model.codebook, table)) is None:
        return check_weights(sample_weight)
    with open_runner(
        replace(table, selected=[position]), None, model.method.resources("cpu")
    ) as runner:
        counts = runner.count_values(refuses_early=False)
        return weigh_by_column(runner, counts, 0, model.codebook.weight_scale)[0]
