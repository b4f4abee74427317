"""An estimator's methods that put its clusters to work elsewhere."""

import os
from copy import copy
from typing import Any, Self

from gpucat.device import warning_once
from gpucat.errors import InputError
from gpucat.estimators.holder import ModelHolder
from gpucat.model.sample import open_for_passes
from gpucat.model.short_run import ShortRun
from gpucat.storage.document import Saved
from gpucat.storage.files import write_model


class Deploying(ModelHolder):
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted estimator to a file that `gpucat.load`, now or later, opens whole.

        The file appears complete or not at all. docs/models.md describes it.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
        model, kind = self._fitted_model(), type(self)
        if not kind.__module__.startswith("gpucat.estimators."):
            raise InputError(
                f"Cannot save a {kind.__module__}.{kind.__name__}: a model file holds no code, so "
                "only gpucat's own estimators. Use pickle for a subclass."
            )
        output = getattr(self, "_sklearn_output_config", {}).get("transform")
        write_model(path, Saved(model, self.labels_, output))

    def shorten(self, X: Any, n_columns: int) -> Self:
        """Find the few columns that best reproduce the clusters, to sort new rows with.

        Columns are added one at a time to a logistic regression of the labels. A sample stands in
        for a large table, and a quarter of it is held out to measure the agreement.

        Parameters
        ----------
        X : table of n rows
            Rows with the columns of the fit, and its weight column if it had one. It is read more
            than once, so it cannot be an iterator of chunks.
        n_columns : int
            The most columns to read. With as many as the fit used, the result is a plain copy.

        Returns
        -------
        estimator
            A new fitted estimator with the same cluster numbers and names. Its `labels_` are for X,
            and `agreement_` is the share of held-out rows that it puts where this one does.
        """
        from gpucat.explain.shortening import shorten

        full = self._fitted_model()
        with warning_once():
            model, labels = shorten(full, open_for_passes(full, X), n_columns)
        short = copy(self)
        short._unpack(model, self.labels_ if labels is None else labels)
        return short

    def to_sql(self, table: str, dialect: str = "duckdb") -> str:
        """Write the model as one SELECT, which gives each row the cluster that `predict` would.

        It reads cells as `predict` does, whether their columns hold text or numbers.
        docs/deploying.md has the details.

        Parameters
        ----------
        table : str
            The name of a table or view with the columns of the fit, such as "sales.customers".
        dialect : {"duckdb", "sqlite", "postgres"}, default="duckdb"
            The database that will run it.

        Returns
        -------
        str
            A statement that returns every column of the table, and `cluster`.
        """
        from gpucat.export.sql import to_sql

        return to_sql(self._fitted_model(), table, dialect)

    @property
    def agreement_(self) -> float:
        """After `shorten`: the share of held-out rows that get the full model's cluster."""
        if not (hasattr(self, "_model") and isinstance(self._model.run, ShortRun)):
            raise AttributeError("Only an estimator that shorten gave has agreement_.")
        return self._model.run.agreement
