"""A fitted model as a document and its arrays, and back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpucat.arrays import Array, HostArray, to_host
from gpucat.engine.choosing import KRanking, Score
from gpucat.engine.fit_table import FitIndices
from gpucat.engine.loop import Run
from gpucat.errors import InputError
from gpucat.model.cost_ranks import CostRanks
from gpucat.model.earlier import EarlierModel
from gpucat.model.methods import BY_ESTIMATOR
from gpucat.model.model import Model
from gpucat.model.options import Method
from gpucat.readers.batch import narrowest
from gpucat.storage.archive import (
    Archive,
    UnkeepableError,
    UnknownError,
    are_codes,
    field,
    fields,
    numbers,
    require,
)
from gpucat.storage.codebook import read_codebook, write_codebook
from gpucat.storage.parameters import parameter_readers, write_parameter
from gpucat.storage.run import read_run, write_run
from gpucat.storage.values import VALUE_READERS, Node, read_values, write_value
from gpucat.text import printable
from gpucat.version import __version__

FORMAT = "gpucat model"
VERSION = 2

_EARLIER = "init/"
_CRITERIA = ("bic", "aic", "silhouette")
_INDICES: dict[str, Any] = {
    "log_likelihood": float,
    "n_parameters": int,
    "abic": float,
    "caic": float,
    "entropy": float,
    "smallest_share": float,
    "best_found": int,
    "blrt_p": float,
}
_MAY_BE_ABSENT = ("entropy", "blrt_p")


@dataclass(frozen=True)
class Saved:
    """What a model file holds. `output` is what an estimator's `set_output` chose."""

    model: Model
    labels: Array
    output: str | None = None


def write_document(saved: Saved) -> tuple[Node, dict[str, HostArray]]:
    model = saved.model
    arrays: dict[str, HostArray] = {}
    parameters, earlier = model.method.parameters(), {}
    if isinstance(model.method.init, EarlierModel):
        parameters["init"], earlier = "auto", {"init": _write_earlier(model.method.init, arrays)}
    document = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "estimator": model.method.name,
        "parameters": _write_parameters(parameters, arrays),
        **earlier,
        "output": saved.output,
        "table": write_codebook(model.codebook),
        "fit": write_run(model.run, arrays),
        "notes": [write_value(note) for note in model.notes],
        "device": model.device,
        "k_choice": model.k_ranking and _write_ranking(model.k_ranking),
        **({"names": list(model.names)} if model.names else {}),
    }
    if (ranks := model.cost_ranks) is not None:
        document["cost_ranks"] = len(ranks.costs)
        arrays["cost_ranks"] = np.stack([ranks.costs, ranks.below, ranks.up_to])
    k, labels = model.run.table.n_clusters, saved.labels
    labels = to_host(labels) if hasattr(labels, "device") else np.asarray(labels)
    if labels.ndim != 1 or not are_codes(labels, k):
        raise InputError(
            "Cannot save the model: labels_ was changed, and no longer holds cluster numbers from "
            f"0 to {k - 1}. Keep your own labels in another variable."
        )
    return document, arrays | {"labels": labels.astype(narrowest(k - 1))}


def _write_parameters(parameters: Mapping[str, Any], arrays: dict[str, HostArray]) -> Node:
    written = {}
    for name, value in parameters.items():
        try:
            written[name] = write_parameter(value, arrays)
        except UnkeepableError as error:
            raise InputError(
                f"Cannot save the model: {name} holds a value of type {error}, which a model file "
                f"cannot hold. Give it in plain values, with set_params({name}=...)."
            ) from None
    return written


def _write_earlier(earlier: EarlierModel, arrays: dict[str, HostArray]) -> Node:
    own: dict[str, HostArray] = {}
    section = {"table": write_codebook(earlier.codebook), "fit": write_run(earlier.run, own)}
    arrays |= {_EARLIER + name: array for name, array in own.items()}
    return section


def _write_ranking(k_ranking: KRanking) -> Node:
    scores = [
        {"k": int(score.k), **{key: write_value(float(getattr(score, key))) for key in _CRITERIA}}
        | (_write_indices(score) if isinstance(score, FitIndices) else {})
        for score in k_ranking.scores
    ]
    return {
        "scores": scores,
        "ranking": [int(k) for k in k_ranking.ranking],
        "has_structure": bool(k_ranking.has_structure),
        "reason": k_ranking.reason,
    }


def _write_indices(indices: FitIndices) -> Node:
    values = {key: getattr(indices, key) for key in _INDICES}
    return {key: write_value(_INDICES[key](v)) for key, v in values.items() if v is not None}


def read_document(document: Node, archive: Archive) -> Saved:
    readers, given = parameter_readers(archive), field(document, "parameters", dict)
    parameters = {name: read_values(node, readers) for name, node in given.items()}
    if "init" in document:
        parameters["init"] = _read_earlier(read_values(document["init"], VALUE_READERS), archive)
    keys = ("table", "fit", "notes", "k_choice")
    parts = {key: read_values(document[key], VALUE_READERS) for key in keys}
    codebook = read_codebook(parts["table"])
    run = read_run(parts["fit"], archive, codebook)
    k_ranking = None if parts["k_choice"] is None else _read_ranking(parts["k_choice"])
    labels = archive.array("labels")
    is_sound = labels.ndim == 1 and are_codes(labels, run.table.n_clusters)
    require(is_sound, "labels.npy does not match the clusters")
    output = None if document["output"] is None else field(document, "output", str)
    method = _method(field(document, "estimator", str), parameters)
    notes, device = fields(parts, "notes", str), field(document, "device", str)
    names = _read_names(document, run.table.n_clusters) if "names" in document else None
    ranks = _read_cost_ranks(document, archive, run) if "cost_ranks" in document else None
    model = Model(method, codebook, run, len(labels), notes, device, k_ranking, names, ranks)
    return Saved(model, labels.astype(np.int32), output)


def _read_names(document: Node, k: int) -> tuple[str, ...]:
    names = tuple(fields(document, "names", str))
    is_sound = len(names) == k and all(name and printable(name) == name for name in names)
    require(is_sound, "its names do not match the clusters")
    return names


def _read_cost_ranks(document: Node, archive: Archive, run: Run) -> CostRanks:
    costs, below, up_to = numbers(archive, "cost_ranks", (3, field(document, "cost_ranks", int)))
    shares = np.concat([[0], np.stack([below, up_to], axis=1).ravel(), [1]])
    is_sound = len(costs) and (np.diff(costs) > 0).all() and (np.diff(shares) >= 0).all()
    require(is_sound, "cost_ranks.npy is out of order")
    return CostRanks(run.table.costs, costs, below, up_to)


def _read_earlier(section: Node, archive: Archive) -> EarlierModel:
    codebook = read_codebook(section["table"])
    with archive.inside(_EARLIER):
        return EarlierModel(codebook, read_run(section["fit"], archive, codebook))


def _method(estimator: str, parameters: Mapping[str, Any]) -> Method:
    if estimator not in BY_ESTIMATOR:
        raise UnknownError(f"the estimator {estimator!r:.60}")
    for name in sorted(parameters.keys() - BY_ESTIMATOR[estimator].parameter_names()):
        raise UnknownError(f"the parameter {name!r:.60}")
    return BY_ESTIMATOR[estimator](**parameters)


def _read_ranking(section: Node) -> KRanking:
    scores = [_read_score(node) for node in fields(section, "scores", dict)]
    require(len({type(score) for score in scores}) == 1, "its scores of k are incomplete")
    ranking = fields(section, "ranking", int)
    require(ranking, "its choice of k is empty")
    has_structure, reason = field(section, "has_structure", bool), field(section, "reason", str)
    return KRanking(scores, ranking, has_structure, reason)


def _read_score(node: Node) -> Score:
    score: list[Any] = [field(node, "k", int), *(field(node, key, float) for key in _CRITERIA)]
    if "log_likelihood" not in node:
        return Score(*score)
    indices: dict[str, Any] = {
        key: None if key in _MAY_BE_ABSENT and key not in node else field(node, key, kind)
        for key, kind in _INDICES.items()
    }
    return FitIndices(*score, **indices)
