"""`partial_fit`, for data that never ends."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, Self

from gpucat.engine.continuing import continued
from gpucat.engine.fitting import Model
from gpucat.errors import InputError
from gpucat.estimators.predicting import Predicting
from gpucat.readers.inputs import open_table
from gpucat.sources.batches import check_weights
from gpucat.sources.ingest import ingest
from gpucat.sources.later_batch import LaterStock
from gpucat.threads import serial_blas


class Streaming(Predicting):
    @abstractmethod
    def _fit(self, X: Any, sample_weight: Any, device: str | None, *, may_grow: bool) -> Self: ...

    def partial_fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Add one batch of rows, which may bring new categories. Clusters keep their numbers.

        The first call is a `fit`. Afterwards `labels_` is for the last batch alone, while
        `cluster_sizes_` and `cost_` cover all rows so far, each in the cluster that it joined.
        """
        if not self.__sklearn_is_fitted__():
            return self._fit(X, sample_weight, None, may_grow=True)
        model, weights = self._model, check_weights(sample_weight)
        k, limits, resources = self._clusters_wanted(model), self._limits(), self._resources()
        rule, owner = self._stages(k)[-1], type(self).__name__
        stock = LaterStock(open_table(X), model.codebook, owner, self.missing == "error")
        with (
            serial_blas(),
            self._progress(),
            ingest(stock.table, None, weights, n_clusters=k, stock=stock, **resources) as batch,
        ):
            run = continued(model.run, stock.moves, batch.source, batch.survey, rule, k, limits)
            labels = stock.table.device.put(batch.source.labels(run.table))
        run = replace(run, table=run.table.bare())
        self._unpack(
            replace(model, codebook=stock.grown, run=run, device=batch.source.device_name), labels
        )
        return self

    def _clusters_wanted(self, model: Model) -> int:
        """Where k was left open, the first fit's choice stands."""
        candidates, found = self._candidates(), len(model.run.counts)
        if max(candidates) < found and len(candidates) == 1:
            raise InputError(
                f"n_clusters={self.n_clusters}, but the model already has {found} clusters, and "
                "partial_fit never removes one. Call fit to start again."
            )
        if len(candidates) == 1:
            return candidates[0]
        return found if model.k_ranking is None else max(found, model.k_ranking.ranking[0])
