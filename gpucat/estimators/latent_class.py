"""The estimator with a likelihood."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from gpucat.arrays import Array
from gpucat.estimators.base import Clusterer
from gpucat.estimators.docstrings import with_shared_text
from gpucat.explain.residuals import Residuals, bivariate_residuals
from gpucat.model.likelihood import log_likelihood_of
from gpucat.model.methods import LatentClassMethod
from gpucat.model.model import Model
from gpucat.model.options import Method
from gpucat.rules.latent_class import free_parameters


@with_shared_text
@dataclass(repr=False, eq=False, kw_only=True)
class LatentClass(Clusterer):
    """Latent class analysis: within a cluster, the columns are independent draws.

    `predict_proba` gives each row's posterior.

    Parameters
    ----------
    {n_clusters}
    smoothing : float or "auto", default=1.0
        The strength, in rows, of a prior that draws each class toward the table's shares. 0 is
        plain maximum likelihood, from many starts. "auto" is the default of `gpucat.fit`: it
        chooses a strength for each column, uses order, and numbers the classes by size.
    {parameters}

    Attributes
    ----------
    weights_ : (k,) array
        The clusters' prior shares.
    log_likelihood_ : float
        The total over the rows. With `smoothing="auto"` and ordered columns it is a composite
        likelihood, to be compared only with other such fits.
    n_parameters_ : int
        The number of free parameters.
    {attributes}

    Examples
    --------
    >>> rows = [list(word) for word in ["aap", "aaq", "abp", "bbr", "bcr", "ccr"]]
    >>> LatentClass(2, init=[rows[0], rows[4]]).fit(rows).n_parameters_
    13
    """

    _method_class: ClassVar[type[Method]] = LatentClassMethod
    smoothing: float | str = 1.0

    def _unpack(self, model: Model, labels: Array) -> None:
        super()._unpack(model, labels)
        run = model.run
        self.weights_ = run.table.details["priors"]
        self.log_likelihood_ = run.table.penalty - run.cost
        self.n_parameters_ = free_parameters(run.counts.marginals, len(run.counts))

    def bic(self, X: Any = None, sample_weight: Any = None) -> float:
        """Give the Bayesian information criterion. Lower is better.

        Parameters
        ----------
        X : table of n rows, optional
            The rows to score. By default, those of the fit.
        sample_weight : (n,) array of float, optional
            The weights of the rows of X.

        Returns
        -------
        float
        """
        log_likelihood, n_rows = self._log_likelihood(X, sample_weight)
        return self.n_parameters_ * math.log(n_rows) - 2 * log_likelihood

    def aic(self, X: Any = None, sample_weight: Any = None) -> float:
        """Give Akaike's information criterion. Lower is better.

        Parameters
        ----------
        X : table of n rows, optional
            The rows to score. By default, those of the fit.
        sample_weight : (n,) array of float, optional
            The weights of the rows of X.

        Returns
        -------
        float
        """
        log_likelihood, _ = self._log_likelihood(X, sample_weight)
        return 2 * self.n_parameters_ - 2 * log_likelihood

    def residuals(self, X: Any, sample_weight: Any = None) -> Residuals:
        """Find the pairs of columns that are more dependent than the classes explain.

        Parameters
        ----------
        X : table of n rows
            The table of the fit.
        sample_weight : (n,) array of float, optional
            The weights of the fit.

        Returns
        -------
        Residuals
            The bivariate residuals, largest first. Print them, or use `to_frame()`.
        """
        return bivariate_residuals(*self._model_and_table(X), sample_weight)

    def _log_likelihood(self, X: Any, sample_weight: Any) -> tuple[float, float]:
        """And the summed weight of the rows that have an answer."""
        run = self._fitted_model().run
        if X is None:
            return self.log_likelihood_, run.counts.marginals.n_answered
        return log_likelihood_of(*self._model_and_table(X), sample_weight)
