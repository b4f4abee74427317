"""Fitting, which is the same for every estimator but for its rule."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, Self

from sklearn.base import ClusterMixin
from sklearn.exceptions import ConvergenceWarning

from gpucat.arrays import Array
from gpucat.device import device_name
from gpucat.engine.fitting import Model, Plan, best_run, count_distinct_rows, whole_of
from gpucat.engine.loop import Run
from gpucat.errors import InputError, warn
from gpucat.estimators import checks
from gpucat.estimators.predicting import Predicting
from gpucat.estimators.user_start import encode_start
from gpucat.progress import progress_bar
from gpucat.rules.counts import Whole
from gpucat.rules.rule import Rule
from gpucat.sources.ingest import ingest
from gpucat.sources.pieces import check_weights
from gpucat.sources.source import Source
from gpucat.tables.inputs import open_table
from gpucat.tables.schema import Schema
from gpucat.tables.survey import Reading, Survey
from gpucat.threads import serial_blas


class Clusterer(ClusterMixin, Predicting, ABC):
    @abstractmethod
    def _stages(self, k: int) -> Sequence[Rule]:
        """Check the estimator's own parameters, and give the rules to run one after another."""

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, device: str | None = None
    ) -> Self:
        """Cluster the rows of X: an array, a list of rows, a data frame or a file's path.

        An integer `sample_weight` is that many copies of the row. `device` overrides the
        estimator's own for this call. `y` is ignored.
        """
        self._check_start()
        k = int(self.n_clusters)
        stages, limits, resources = self._stages(k), self._limits(), self._resources(device)
        rng, weights = checks.generator(self.random_state), check_weights(sample_weight)
        table = open_table(X)
        reading = self._reading(table)
        with serial_blas, ExitStack() as stack:
            if self._is_verbose():
                stack.enter_context(progress_bar())
            ingested = stack.enter_context(
                ingest(table, reading, weights, n_clusters=k, **resources)
            )
            source, survey = ingested.source, ingested.survey
            whole = self._whole(survey, reading)
            n_init = checks.whole_or_auto("n_init", self.n_init)
            plan = Plan(self._start(survey.schema, k), n_init, limits, rng)
            run = best_run(source, whole, stages, k, plan)
            labels = table.place.put(source.labels(run.table))
            self._warn_of_trouble(run, source, k)
        run = replace(run, table=replace(run.table))  # without the kernels' forms of the table
        self._unpack(Model(survey.schema, run, survey.notes, device_name(source.place)), labels)
        return self

    def fit_predict(
        self, X: Any, y: Any = None, sample_weight: Any = None, device: str | None = None
    ) -> Array:
        """Fit, and give each row's cluster."""
        return self.fit(X, y, sample_weight, device).labels_

    def _whole(self, survey: Survey, reading: Reading) -> Whole:
        return whole_of(survey, reading.missing == "ignore", reading.column_weights)

    def _start(self, schema: Schema, k: int) -> Any:
        if isinstance(self.init, str):
            return self.init
        rows = encode_start(self.init, schema)
        if len(rows) != k:
            raise InputError(f"init has {len(rows)} rows, but n_clusters={k}. Make them agree.")
        return rows

    def _warn_of_trouble(self, run: Run, source: Source, k: int) -> None:
        if (found := len(run.counts)) < k:
            n_distinct = count_distinct_rows(source, run.counts.whole, k)
            cause = "some clusters kept losing all their rows. Try another start or method"
            if n_distinct < k:
                cause = f"the table has only {n_distinct} distinct rows. Ask for fewer"
            warn(f"Found {found} clusters, not {k}: {cause}.", ConvergenceWarning)
        if run.ending == "max_iter":
            warn(
                f"The fit had not converged after max_iter={self.max_iter} sweeps. Raise max_iter "
                "or tol.",
                ConvergenceWarning,
            )
