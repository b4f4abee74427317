"""An estimator's methods that say what its clusters mean."""

import os
from typing import Any

from gpucat.estimators.holder import ModelHolder
from gpucat.explain.breakdown import Breakdown
from gpucat.explain.importance import Importance, column_importance
from gpucat.explain.profile import Profile, build_profile
from gpucat.explain.stability import Stability, measure_stability


class Explaining(ModelHolder):
    def profile(self, top: int = 5) -> Profile:
        """Describe each cluster by its size, and by what sets it apart.

        Parameters
        ----------
        top : int, default=5
            The most categories, and the most means, to give for a cluster.

        Returns
        -------
        Profile
            Print it, or use its `clusters`, `to_dict()` or `to_frame()`.
        """
        return build_profile(Breakdown.of(self._fitted_model()), top)

    def importance(self) -> Importance:
        """Score how closely each column follows the clusters.

        Returns
        -------
        Importance
            A mapping from column name to a score from 0 to 1, highest first.
        """
        model = self._fitted_model()
        return column_importance(Breakdown.of(model), model.n_observations)

    def stability(
        self, X: Any, n_resamples: int = 20, *, random_state: Any = 0, sample_weight: Any = None
    ) -> Stability:
        """Measure how well each cluster comes back in refits on resamples of the rows.

        X is read once, and a sample stands in for a large table. Every refit starts afresh, on
        the CPU.

        Parameters
        ----------
        X : table of n rows
            The table of the fit.
        n_resamples : int, default=20
            The number of refits.
        random_state : int, NumPy generator or None, default=0
            The seed of the resamples.
        sample_weight : (n,) array of float, optional
            The weights of the fit.

        Returns
        -------
        Stability
            Each cluster's mean Jaccard overlap with its best match.
        """
        model, table = self._model_and_table(X)
        return measure_stability(model, table, n_resamples, random_state, sample_weight)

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

        Parameters
        ----------
        path : str or path
            The file to write. Its name ends in .html.
        X : table of n rows, optional
            The table of the fit, on which to measure the clusters' stability.
        title : str, optional
            The page's heading.
        top : int, default=5
            The most categories to show for a cluster.
        stability : Stability, optional
            What `stability` gave, to show instead of measuring it on X.
        """
        from gpucat.export.report import Findings, check_report_path, write_report

        findings = Findings.of(self._fitted_model(), title, top)
        check_report_path(path, [X] if isinstance(X, str | os.PathLike) else [])
        if stability is None and X is not None:
            stability = self.stability(X)
        write_report(findings if stability is None else findings.with_stability(stability), path)
