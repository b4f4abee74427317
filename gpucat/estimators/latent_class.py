"""The estimator with a likelihood."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gpucat.arrays import Array
from gpucat.engine.fitting import Model
from gpucat.estimators.base import Clusterer
from gpucat.rules.latent_class import LatentClassRule, free_parameters
from gpucat.rules.rule import Rule


@dataclass(repr=False, eq=False, kw_only=True)
class LatentClass(Clusterer):
    """Latent class analysis: within a cluster, the columns are independent draws.

    `predict_proba` gives each row's posterior. After a fit, `weights_` holds the clusters' prior
    shares, `log_likelihood_` the total over the rows, and `n_parameters_` the free parameters.
    """

    def _stages(self, k: int) -> Sequence[Rule]:
        return [LatentClassRule()]

    def _unpack(self, model: Model, labels: Array) -> None:
        super()._unpack(model, labels)
        run = model.run
        self.weights_ = run.table.details["priors"]
        self.log_likelihood_ = run.table.penalty - run.cost
        self.n_parameters_ = free_parameters(run.counts.marginals, len(run.counts))

    def bic(self, X: Any = None, sample_weight: Any = None) -> float:
        """The Bayesian information criterion on X, or on the fitted rows. Lower is better."""
        log_likelihood, n_rows = self._log_likelihood(X, sample_weight)
        return self.n_parameters_ * math.log(n_rows) - 2 * log_likelihood

    def aic(self, X: Any = None, sample_weight: Any = None) -> float:
        """Akaike's information criterion on X, or on the fitted rows. Lower is better."""
        log_likelihood, _ = self._log_likelihood(X, sample_weight)
        return 2 * self.n_parameters_ - 2 * log_likelihood

    def _log_likelihood(self, X: Any, sample_weight: Any) -> tuple[float, float]:
        """And the summed weight of the rows."""
        run = self._fitted_model().run
        if X is None:
            return self.log_likelihood_, run.counts.marginals.weight
        totals = self._totals(X, sample_weight)
        n_rows = totals.counts[:, : run.counts.layout.widths[0]].sum()
        return run.table.penalty - totals.objective(run.table), float(n_rows)
