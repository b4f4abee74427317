"""An estimator's methods that say what its clusters mean."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

from gpucat.device import warning_once
from gpucat.estimators.holder import ModelHolder
from gpucat.explain.breakdown import Breakdown
from gpucat.explain.importance import Importance, column_importance
from gpucat.explain.naming import cluster_titles
from gpucat.explain.profile import Profile, build_profile
from gpucat.explain.stability import Stability, measure_stability
from gpucat.model.names import renamed
from gpucat.model.predict import open_like_the_fits
from gpucat.model.sample import open_for_passes

if TYPE_CHECKING:
    from gpucat.explain.description import Description


class Explaining(ModelHolder):
    @property
    def names_(self) -> list[str]:
        """Each cluster's name: what `rename` gave it, or else such as "Cluster 0"."""
        return cluster_titles(self._fitted_model())

    def rename(self, names: Any) -> Self:
        """Name the clusters. Labels stay numbers.

        Names are saved with the model, and show in its profile, tables, plots and reports. A new
        `fit` drops them.

        Parameters
        ----------
        names : list of k str, mapping of int to str, or None
            A name for each cluster in order, or new names for some by their numbers. None removes
            all names.

        Returns
        -------
        self
        """
        self._model = renamed(self._fitted_model(), names)
        return self

    def describe(self, X: Any, columns: Any = None) -> "Description":
        """Cross the clusters with other columns, and test which differences are real.

        Categories get shares, a chi-square test and Cramér's V. Numbers get means, an F test and
        eta squared. Each cluster is also tested against the rest. A column that was clustered on
        gets no test. docs/segments.md gives the details.

        Parameters
        ----------
        X : table of n rows
            Rows with the columns of the fit, its weight if it had one, and those to describe. It is
            read more than once, so it cannot be an iterator of chunks.
        columns : name, position or pattern, or a list of them, optional
            The columns of X to cross. By default, those that the fit was given as `describe`.

        Returns
        -------
        Description
            Print it, or use `to_frame()`.
        """
        from gpucat.explain.crosstab import describe

        model = self._fitted_model()
        with warning_once():
            return describe(model, open_for_passes(model, X), columns)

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
        model = self._fitted_model()
        return build_profile(Breakdown.of(model), top, model.names)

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
        model = self._fitted_model()
        is_one_pass = sample_weight is not None or isinstance(X, Iterator)  # or one for the weight
        table = (open_like_the_fits if is_one_pass else open_for_passes)(model, X)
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
        """Write one self-contained HTML page on the clusters, or a workbook.

        Parameters
        ----------
        path : str or path
            The file to write. Its name ends in .html, or in .xlsx for a workbook.
        X : table of n rows, optional
            The table of the fit, on which to measure the clusters' stability, to find the few
            columns that reproduce them, and to cross them with the fit's `describe` columns. An
            iterator of chunks can be read only once, and gives only the stability.
        title : str, optional
            The page's heading.
        top : int, default=5
            The most categories to show for a cluster.
        stability : Stability, optional
            What `stability` gave, to show instead of measuring it on X.
        """
        from gpucat.explain.crosstab import describe
        from gpucat.explain.shortening import agreement_curve
        from gpucat.export.report import Findings
        from gpucat.export.reporting import check_path, write_findings

        model = self._fitted_model()
        findings, table = Findings.of(model, title, top), None
        check_path(path, [X] if isinstance(X, str | os.PathLike) else [])
        if stability is not None:
            findings = findings.with_stability(stability)
        with warning_once():
            if X is not None and stability is None:
                findings = findings.with_stability(self.stability(X))
            if X is not None and not isinstance(X, Iterator):
                table = open_for_passes(model, X)
                if model.describing_columns:
                    findings = findings.with_description(describe(model, table))
                findings = findings.with_agreement(agreement_curve(model, table))
            write_findings(path, findings, table)
