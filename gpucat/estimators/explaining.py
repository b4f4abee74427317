"""What a fitted model's clusters mean, and how far they can be trusted."""

import os
from functools import partial
from typing import Any

import numpy as np

from gpucat import checks
from gpucat.engine.fitting import Plan
from gpucat.engine.stability import bootstrap_overlaps, sample_size
from gpucat.errors import InputError, RowCountError
from gpucat.estimators.predicting import Predicting
from gpucat.explain.breakdown import Breakdown, python_value
from gpucat.explain.importance import Importance, column_importance
from gpucat.explain.stability import Stability
from gpucat.readers.inputs import open_table
from gpucat.sources.batches import check_weights
from gpucat.sources.sampling import draw_subset
from gpucat.threads import serial_blas


class Explaining(Predicting):
    def _n_rows(self) -> int:
        """Whole weights are copies of rows. Others have no scale, so each row counts once."""
        sizes = self._fitted_model().run.members.weights
        return int(self.labels_.shape[0] if (sizes % 1).any() else sizes.sum())

    def centres(self) -> dict[str, list[Any]]:
        """`modes_` by column name, with a value for each cluster. None is the missing category."""
        self._fitted_model()
        planes = zip(self.columns_, self.modes_.T, strict=True)
        return {name: [python_value(value) for value in plane] for name, plane in planes}

    def importance(self) -> Importance:
        """How closely each column follows the clusters, from 0 to 1, by name and highest first."""
        return column_importance(Breakdown.of(self._fitted_model()), self._n_rows())

    def stability(
        self, X: Any, n_resamples: int = 20, *, random_state: Any = 0, sample_weight: Any = None
    ) -> Stability:
        """Each cluster's mean Jaccard overlap with its best match, in refits on resamples of X.

        X and `sample_weight` are those of the fit. X is read once, and a sample stands in for a
        large table. Every refit starts afresh, on the CPU.
        """
        model = self._fitted_model()
        n_resamples = checks.whole_number("n_resamples", n_resamples)
        rng, weights = checks.generator(random_state), check_weights(sample_weight)
        table, k = open_table(X), len(model.run.counts)
        if weights is None:
            weights = np.ones(table.n_rows or self._n_rows())
        size = sample_size(len(model.codebook.used), k)
        n_draws = min(size, max(round(weights.sum()), int(np.count_nonzero(weights))))
        init = self.init if isinstance(self.init, str) else "auto"
        plan = Plan(init, checks.whole_or_auto("n_init", self.n_init), self._limits(), rng)
        try:
            rows, weights = draw_subset(partial(self._map_chunks, table), weights, size, rng)
        except RowCountError:
            if sample_weight is not None:
                raise
            raise InputError(
                f"X does not have the {self._n_rows():,} rows that were fitted. Pass the table "
                "of the fit, and its sample_weight if it had one."
            ) from None
        with serial_blas():
            overlaps = bootstrap_overlaps(
                rows, weights, n_draws, model.run, self._stages(k), plan, n_resamples
            )
        return Stability(overlaps, n_draws)

    def report(
        self,
        path: str | os.PathLike[str],
        X: Any = None,
        *,
        title: str | None = None,
        top: int = 5,
        stability: Stability | None = None,
    ) -> None:
        """Write one self-contained HTML page on the clusters.

        The page shows their stability if it is given, or can be measured on the fitted table X.
        """
        from gpucat.export.report import Findings, check_report_path, write_report

        model, profile = self._fitted_model(), self.profile(top)
        check_report_path(path, [X] if isinstance(X, str | os.PathLike) else [])
        if stability is None and X is not None:
            stability = self.stability(X)
        if stability is not None and not (
            isinstance(stability, Stability) and len(stability.jaccard) == self.n_clusters_
        ):
            raise InputError("stability is not of this model. Pass what model.stability(X) gave.")
        findings = Findings(
            title=str(title or "Cluster report"),
            method=type(self).__name__,
            n_rows=self._n_rows(),
            model=model,
            breakdown=Breakdown.of(model),
            profile=profile,
            importance=self.importance(),
            stability=stability,
            k_choice=self.k_choice_,
        )
        write_report(findings, path)
