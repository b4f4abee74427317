"""Applying a fitted model to rows."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from operator import add
from typing import Any, TypeVar

from scipy.sparse import issparse
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from gpucat.arrays import Array, HostArray
from gpucat.errors import InputError
from gpucat.estimators.fitted import Fitted
from gpucat.estimators.parameters import Parameters
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.kernels.memberships import memberships
from gpucat.readers.inputs import open_table
from gpucat.readers.table import Table
from gpucat.sources.batches import check_weights
from gpucat.sources.one_pass import map_chunks

Result = TypeVar("Result")


class Predicting(Fitted, ClassNamePrefixFeaturesOutMixin, TransformerMixin, Parameters):
    def predict(self, X: Any) -> Array:
        """The cluster of each row. Frames are matched to the fit by column name."""
        return self._per_row(X, _labels)

    def transform(self, X: Any) -> Array:
        """(n, k): what each row costs in each cluster."""
        return self._per_row(X, _costs)

    def predict_proba(self, X: Any) -> Array:
        """(n, k) memberships, which are zeros and ones for a hard method."""
        # scikit-learn's checks would have two or four columns from any sparse input, whatever k.
        if issparse(X):
            raise InputError("predict_proba takes a sparse matrix only as a chunk: pass [X].")
        return self._per_row(X, _memberships)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Minus the objective on these rows, so that higher is better."""
        return -self._totals(X, sample_weight).objective(self._model.run.table)

    def _totals(self, X: Any, sample_weight: Any) -> Totals:
        self._fitted_model()
        return reduce(add, self._map_chunks(open_table(X), _sweep, check_weights(sample_weight)))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = []
        return tags

    def _per_row(self, X: Any, task: Callable[[CostTable, Chunk], Array]) -> Array:
        self._fitted_model()
        table = open_table(X)
        return table.device.concat(self._map_chunks(table, task))

    def _map_chunks(
        self,
        table: Table,
        task: Callable[[CostTable, Chunk], Result],
        weights: HostArray | None = None,
    ) -> Iterator[Result]:
        model = self._fitted_model()
        costs = model.run.table.bare()
        return map_chunks(
            table,
            model.codebook,
            partial(task, costs),
            weights,
            owner=type(self).__name__,
            refuses_missing=self.missing == "error",
            n_clusters=costs.n_clusters,
            **self._resources(),
        )


def _labels(table: CostTable, chunk: Chunk) -> Array:
    return chunk.labels(table)


def _costs(table: CostTable, chunk: Chunk) -> Array:
    return chunk.device.xp.concat([chunk.costs(table, t).T for t in chunk.tiles(table.n_clusters)])


def _memberships(table: CostTable, chunk: Chunk) -> Array:
    tiles = chunk.tiles(table.n_clusters)
    parts = [memberships(chunk.costs(table, tile), table, chunk.device).T for tile in tiles]
    return chunk.device.xp.concat(parts)


def _sweep(table: CostTable, chunk: Chunk) -> Totals:
    return chunk.sweep(table)
