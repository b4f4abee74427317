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
from gpucat.kernels.chunk import Block
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.kernels.memberships import memberships
from gpucat.readers.inputs import open_table
from gpucat.readers.table import Table
from gpucat.sources.batches import check_weights
from gpucat.sources.one_pass import visit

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
        return reduce(add, self._visit(open_table(X), _sweep, check_weights(sample_weight)))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = []
        return tags

    def _per_row(self, X: Any, task: Callable[[CostTable, Block], Array]) -> Array:
        self._fitted_model()
        table = open_table(X)
        return table.place.concat(self._visit(table, task))

    def _visit(
        self,
        table: Table,
        task: Callable[[CostTable, Block], Result],
        weights: HostArray | None = None,
    ) -> Iterator[Result]:
        model = self._fitted_model()
        costs = model.run.table.bare()
        return visit(
            table,
            model.schema,
            partial(task, costs),
            weights,
            owner=type(self).__name__,
            refuses_missing=self.missing == "error",
            n_clusters=costs.n_clusters,
            **self._resources(),
        )


def _labels(table: CostTable, block: Block) -> Array:
    return block.labels(table)


def _costs(table: CostTable, block: Block) -> Array:
    return block.place.xp.concat([block.costs(table, t).T for t in block.tiles(table.n_clusters)])


def _memberships(table: CostTable, block: Block) -> Array:
    tiles = block.tiles(table.n_clusters)
    parts = [memberships(block.costs(table, tile), table, block.place).T for tile in tiles]
    return block.place.xp.concat(parts)


def _sweep(table: CostTable, block: Block) -> Totals:
    return block.sweep(table)
