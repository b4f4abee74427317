"""Fitting, which is the same for every estimator but for its rule."""

from dataclasses import replace
from typing import Any, Self

from sklearn.base import ClusterMixin
from sklearn.exceptions import ConvergenceWarning

from gpucat import checks
from gpucat.arrays import Array
from gpucat.codebook.codebook import Codebook
from gpucat.codebook.encoded import Rows
from gpucat.codebook.infer import CodebookOptions, Survey
from gpucat.device import warning_once
from gpucat.engine.choosing import rank_k
from gpucat.engine.fitting import Model, Plan, best_run, count_distinct_rows, marginals_of
from gpucat.engine.loop import Run
from gpucat.errors import InputError, warn
from gpucat.estimators.explaining import Explaining
from gpucat.estimators.saving import Saving
from gpucat.estimators.streaming import Streaming
from gpucat.estimators.user_start import encode_start
from gpucat.readers.inputs import open_table
from gpucat.rules.counts import Marginals
from gpucat.sources.batches import check_weights
from gpucat.sources.ingest import ingest
from gpucat.sources.source import Source
from gpucat.text import counted
from gpucat.threads import serial_blas


class Clusterer(ClusterMixin, Streaming, Saving, Explaining):
    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, device: str | None = None
    ) -> Self:
        """Cluster the rows of X: an array, a list of rows, a data frame or a file's path.

        An integer `sample_weight` is that many copies of the row. `device` overrides the
        estimator's own for this call. `y` is ignored.
        """
        return self._fit(X, sample_weight, device, may_grow=False)

    def _fit(self, X: Any, sample_weight: Any, device: str | None, *, may_grow: bool) -> Self:
        """With `may_grow`, later batches can make up for too few clusters."""
        self._check_start()
        candidates = self._candidates()
        k, limits, resources = max(candidates), self._limits(), self._resources(device)
        self._stages(k)  # so that a bad parameter is found before a long read
        rng, weights = checks.generator(self.random_state), check_weights(sample_weight)
        table = open_table(X)
        options = self._codebook_options(table)
        with (
            serial_blas(),
            self._progress(),
            ingest(table, options, weights, n_clusters=k, **resources) as ingested,
        ):
            source, survey = ingested.source, ingested.survey
            marginals = self._marginals(survey, options)
            n_init = checks.whole_or_auto("n_init", self.n_init)
            plan, k_ranking = Plan(self._start(survey.codebook), n_init, limits, rng), None
            if isinstance(plan.init, Rows):
                k = len(plan.init)
            elif len(candidates) > 1:
                k_ranking = rank_k(source, marginals, candidates, rng.spawn(1)[0])
                k = k_ranking.ranking[0]
            run = best_run(source, marginals, self._stages(k), k, plan)
            labels = table.device.put(source.labels(run.table))
            self._warn_of_trouble(run, source, len(run.counts) if may_grow else k)
        run = replace(run, table=run.table.bare())
        model = Model(survey.codebook, run, survey.notes, source.device_name, k_ranking)
        self._unpack(model, labels)
        if k_ranking is not None and not k_ranking.has_structure and k > 1:
            warn(f"{k_ranking.reason} Treat these clusters as arbitrary.")
        return self

    def fit_predict(
        self, X: Any, y: Any = None, sample_weight: Any = None, device: str | None = None
    ) -> Array:
        """Fit, and give each row's cluster."""
        return self.fit(X, y, sample_weight, device).labels_

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Array:
        """Fit, and give what each row costs in each cluster."""
        with warning_once():
            return self.fit(X, y, **fit_params).transform(X)

    def _marginals(self, survey: Survey, options: CodebookOptions) -> Marginals:
        return marginals_of(survey, options.missing == "ignore", options.column_weights)

    def _start(self, codebook: Codebook) -> Any:
        if isinstance(self.init, str):
            return self.init
        rows = encode_start(self.init, codebook)
        if not checks.is_word(self.n_clusters, "auto") and len(rows) not in self._candidates():
            raise InputError(
                f"init has {counted(len(rows), 'row')}, but n_clusters={self.n_clusters}. Make "
                "them agree."
            )
        return rows

    def _warn_of_trouble(self, run: Run, source: Source, k: int) -> None:
        if (found := len(run.counts)) < k:
            n_distinct = count_distinct_rows(source, run.counts.marginals, k)
            cause = "some clusters kept losing all their rows. Try another start or method"
            if n_distinct < k:
                cause = f"the table has only {counted(n_distinct, 'distinct row')}. Ask for fewer"
            warn(f"Found {counted(found, 'cluster')}, not {k}: {cause}.", ConvergenceWarning)
        if run.ending == "max_iter":
            warn(
                f"The fit had not converged after max_iter={self.max_iter} sweeps. Raise max_iter "
                "or tol.",
                ConvergenceWarning,
            )
