"""The "fit" section and its arrays: the cost table that predicts, and the counts behind it."""

from typing import Any, cast, get_args

import numpy as np

from gpucat.arrays import HostArray
from gpucat.codebook.codebook import Codebook
from gpucat.engine.loop import Ending, Run
from gpucat.kernels.cost_table import UNDERFLOW, CostTable, Totals
from gpucat.kernels.cost_terms import LOG_OF_ZERO, CostTerms
from gpucat.model.short_run import ShortRun
from gpucat.rules.counts import Counts, Marginals
from gpucat.storage.archive import Archive, UnknownError, are_codes, field, fields, numbers, require
from gpucat.storage.values import Node, write_value

_SINCE_FORMAT_2 = ("row_weight", "unanswered")


def write_run(run: Run, arrays: dict[str, HostArray]) -> Node:
    """Adds the tables to `arrays`."""
    table, marginals = run.table, run.counts.marginals
    arrays |= {
        "costs": table.costs,
        "totals": marginals.counts,
        "column_weights": marginals.column_weights,
    }
    for name, counts in _tallies(run).items():
        arrays[name] = counts.totals.counts
        if counts.totals.moments is not None:
            arrays[f"{name}_moments"] = counts.totals.moments
    if table.centres is not None:
        arrays["centres"] = table.centres
    for name, values in table.details.items():
        if name.endswith("_weights"):  # one rule has a single row of them for all clusters
            values = np.broadcast_to(values, (table.n_clusters, marginals.layout.n_columns))
        arrays[name] = values - marginals.layout.starts if name == "modes" else values
    terms = _named_terms(table.terms)
    arrays |= terms
    floats = {
        "penalty": table.penalty,
        "fuzziness": table.fuzziness,
        "gamma": marginals.gamma,
        "row_weight": marginals.row_weight,
        "unanswered": marginals.unanswered,
        **{f"{name}_cost": counts.totals.other_cost for name, counts in _tallies(run).items()},
    }
    return {
        "n_clusters": table.n_clusters,
        "ignoring": np.flatnonzero(marginals.ignores_missing).tolist(),
        "softmax": table.softmax,
        **{key: write_value(float(number)) for key, number in floats.items()},
        "details": list(table.details),
        **({"terms": list(terms)} if terms else {}),
        "history": [write_value(float(cost)) for cost in run.history],
        "restarts": list(run.restarts),
        "ending": run.ending,
        **({"starts": list(run.starts)} if run.starts else {}),
        **({"agreement": float(run.agreement)} if isinstance(run, ShortRun) else {}),
    }


def _named_terms(terms: CostTerms | None) -> dict[str, HostArray]:
    if terms is None:
        return {}
    return {"log_costs": terms.logs} | ({} if terms.whole is None else {"whole_costs": terms.whole})


def _tallies(run: Run) -> dict[str, Counts]:
    """Under a hard rule the members are the counts, and are stored once."""
    return {"counts": run.counts} | ({} if run.table.is_hard else {"members": run.members})


def read_run(section: Any, archive: Archive, codebook: Codebook) -> Run:
    k, layout, n_numbers = field(section, "n_clusters", int), codebook.layout, len(codebook.numeric)
    require(k > 0, "it has no clusters")
    marginals = Marginals(
        layout,
        numbers(archive, "totals", (layout.n_slots,), lowest=0),
        _ignored_slots(section, codebook),
        numbers(archive, "column_weights", (layout.n_columns,), lowest=0),
        field(section, "gamma", float),
        **{key: field(section, key, float) for key in _SINCE_FORMAT_2 if key in section},
    )
    is_sound = 0 < marginals.row_weight < np.inf and 0 <= marginals.unanswered < np.inf
    require(is_sound, "its row_weight or unanswered is impossible")
    table = CostTable(
        numbers(archive, "costs", (k, layout.n_slots)),
        field(section, "penalty", float),
        field(section, "fuzziness", float),
        field(section, "softmax", bool),
        numbers(archive, "centres", (k, n_numbers)) if n_numbers else None,
        {
            name: _read_detail(name, archive, k, marginals)
            for name in fields(section, "details", str)
        },
        _read_terms(section, archive, (k, layout.n_slots)),
    )
    require(table.fuzziness >= 1, "its fuzziness is below 1")
    if table.terms is not None:
        with np.errstate(over="ignore"):
            is_sum = np.allclose(table.terms.summed(), table.costs, rtol=1e-9, atol=UNDERFLOW)
        is_sound = is_sum and table.is_hard and not n_numbers
        require(is_sound, "log_costs.npy and any whole_costs.npy do not add up to its costs")

    def read_counts(name: str) -> Counts:
        values = numbers(archive, name, (k, layout.n_slots), lowest=0)
        moments = numbers(archive, f"{name}_moments", (2, k, n_numbers)) if n_numbers else None
        other_cost = field(section, f"{name}_cost", float)
        counts = Counts.of_sweep(Totals(values, moments, other_cost), marginals)
        # At a likelihood's maximum, a class may be no row's first choice.
        has_rows = any if name == "members" and table.softmax else all
        is_sound = marginals.weight and has_rows(counts.weights)
        require(is_sound, f"{name}.npy has a cluster without rows")
        return counts

    counts = read_counts("counts")
    members = counts if table.is_hard else read_counts("members")
    history, ending = fields(section, "history", float), field(section, "ending", str)
    require(history and ending in get_args(Ending), "the record of its sweeps is incomplete")
    restarts = fields(section, "restarts", int)
    starts = None
    if "starts" in section:
        n_best, n_starts = fields(section, "starts", int)
        starts = n_best, n_starts
    run = Run(table, counts, members, history, restarts, cast(Ending, ending), starts)
    if "agreement" not in section:
        return run
    agreement = field(section, "agreement", float)
    require(0 <= agreement <= 1, "its agreement is not a share")
    return ShortRun.of(run, agreement)


def _read_terms(section: Any, archive: Archive, shape: tuple[int, int]) -> CostTerms | None:
    """Without them, a model predicts from its rounded costs alone, as it did when saved."""
    if "terms" not in section:
        return None
    has_whole = "whole_costs" in fields(section, "terms", str)
    return CostTerms(
        numbers(archive, "log_costs", shape, lowest=LOG_OF_ZERO),
        numbers(archive, "whole_costs", shape, lowest=0) if has_whole else None,
    )


def _ignored_slots(section: Any, codebook: Codebook) -> HostArray:
    if "ignoring" not in section:  # in format 1, all columns or none
        return codebook.missing_slots[: None if field(section, "ignores_missing", bool) else 0]
    columns = fields(section, "ignoring", int)
    is_sound = all(0 <= j < len(codebook.categorical) for j in columns)
    require(
        is_sound and all(codebook.categorical[j].has_missing for j in columns),
        "it ignores no blank",
    )
    return codebook.layout.unseen_slots[columns] - 1


def _read_detail(name: str, archive: Archive, k: int, marginals: Marginals) -> HostArray:
    layout = marginals.layout
    if name == "priors":
        return numbers(archive, name, (k,), lowest=0)
    if name in ("feature_weights", "match_weights"):
        return numbers(archive, name, (k, layout.n_columns), lowest=0)
    if name != "modes":
        raise UnknownError(f"the table {name!r:.60}")
    codes = archive.array(name)
    is_sound = codes.shape == (k, layout.n_columns) and are_codes(codes, layout.n_categories)
    require(is_sound, "modes.npy does not match the categories")
    return codes.astype(np.int64) + layout.starts
