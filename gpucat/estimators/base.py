"""What all estimators share. Each method hands its work to the core."""

from copy import copy
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import get_config
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from gpucat.arrays import Array, Device, to_host
from gpucat.codebook.view import CodebookView
from gpucat.device import warning_once
from gpucat.errors import InputError, convergence_warning_as
from gpucat.estimators.deploying import Deploying
from gpucat.estimators.explaining import Explaining
from gpucat.explain.breakdown import python_value
from gpucat.explain.k_choice import k_choice
from gpucat.model.earlier import EarlierModel
from gpucat.model.fit import fit
from gpucat.model.model import Model
from gpucat.model.options import Method, SharedParameters
from gpucat.model.partial_fit import partial_fit
from gpucat.model.predict import open_like_the_fits, predict, predict_memberships, sweep, transform
from gpucat.readers.inputs import open_table
from gpucat.readers.table import Table
from gpucat.readers.values import objects


class Clusterer(
    ClusterMixin, ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator,
    Explaining, Deploying, SharedParameters,
):  # fmt: skip
    """The base of every estimator. A subclass has the parameters of its `_method_class`."""

    _method_class: ClassVar[type[Method]]

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, device: str | None = None
    ) -> Self:
        """Cluster the rows of a table.

        Parameters
        ----------
        X : table of n rows
            An array, a list of rows, a data frame, a file's path, or another input that
            docs/input.md lists.
        y : ignored
            Present for scikit-learn's pipelines.
        sample_weight : (n,) array of float, optional
            An integer weight is that many copies of the row, and 0 is its absence.
        device : str, optional
            Overrides the estimator's own `device` for this call.

        Returns
        -------
        self
        """
        return self._fit(X, sample_weight, device)

    def fit_predict(
        self, X: Any, y: Any = None, sample_weight: Any = None, device: str | None = None
    ) -> Array:
        """Fit, and give each row's cluster.

        Parameters
        ----------
        X, y, sample_weight, device
            As for `fit`.

        Returns
        -------
        (n,) array of int32
        """
        return self.fit(X, y, sample_weight, device).labels_

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Array:
        """Fit, and give what each row costs in each cluster.

        Parameters
        ----------
        X, y, **fit_params
            As for `fit`.

        Returns
        -------
        (n, k) array of float64
        """
        with warning_once():
            return self.fit(X, y, **fit_params).transform(X)

    def partial_fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Add one batch of rows, which may bring new categories. Clusters keep their numbers.

        The first call is a `fit`. Afterwards `labels_` is for the last batch alone, while
        `cluster_sizes_` and `cost_` cover all rows so far, each in the cluster that it joined.

        Parameters
        ----------
        X, y, sample_weight
            As for `fit`.

        Returns
        -------
        self
        """
        if not self.__sklearn_is_fitted__():
            return self._fit(X, sample_weight, None, may_grow=True)
        self._unpack(*partial_fit(*self._model_and_table(X), sample_weight))
        return self

    def predict(self, X: Any) -> Array:
        """Give each row's cluster.

        Parameters
        ----------
        X : table of n rows
            Rows with the columns of the fit. Names are matched in any order, and others ignored.

        Returns
        -------
        (n,) array of int32
        """
        return predict(*self._model_and_table(X))

    def transform(self, X: Any) -> Array:
        """Give what each row costs in each cluster.

        Parameters
        ----------
        X : table of n rows
            As for `predict`. A category that the fit never saw has a count of 0 in every cluster.

        Returns
        -------
        (n, k) array of float64
        """
        costs = transform(*self._model_and_table(X))
        return to_host(costs) if self._transforms_to_a_frame() else costs

    def predict_proba(self, X: Any) -> Array:
        """Give each row's memberships, which are zeros and ones for a hard method.

        Parameters
        ----------
        X : table of n rows
            As for `predict`.

        Returns
        -------
        (n, k) array of float64
            Each row sums to 1.
        """
        return predict_memberships(*self._model_and_table(X))

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Give minus the objective on some rows, so that higher is better.

        Parameters
        ----------
        X : table of n rows
            As for `predict`.
        y, sample_weight
            As for `fit`.

        Returns
        -------
        float
        """
        model, table = self._model_and_table(X)
        return -sweep(model, table, sample_weight).objective(model.run.table)

    def centres(self) -> dict[str, list[Any]]:
        """Give `modes_` by column name.

        Returns
        -------
        dict of str to list
            A value for each cluster. None is the missing category.
        """
        self._fitted_model()
        planes = zip(self.columns_, self.modes_.T, strict=True)
        return {name: [python_value(value) for value in plane] for name, plane in planes}

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Give the parameters by name.

        Parameters
        ----------
        deep : bool, default=True
            Has no effect: the parameters of a model in `init` are not this one's to set.

        Returns
        -------
        dict
        """
        return super().get_params(deep=False)

    def __sklearn_clone__(self) -> Self:
        if not isinstance(self.init, Clusterer):
            return super().__sklearn_clone__()
        # A clone of the model in `init` would forget its fit.
        return copy(self).set_params(init=_as_start(self.init)).__sklearn_clone__()

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        inputs = tags.input_tags
        inputs.categorical = inputs.string = inputs.sparse = True
        inputs.allow_nan = self.missing != "error"
        tags.transformer_tags.preserves_dtype = []
        return tags

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if "_model" not in state:
            return state
        state = state | {"_model": self._fitted_model()}
        if hasattr(labels := state.get("labels_"), "device") and Device.of(labels).name != "cpu":
            state["labels_"] = to_host(labels)  # so that a machine with no GPU can load it
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_model" in state and not hasattr(self._model, "method"):  # from release 0.1.0
            self._model = replace(self._model, method=self._method(), n_rows=len(self.labels_))
            self.codebook_ = CodebookView(self._model.codebook, self._model.n_rows)

    def _transforms_to_a_frame(self) -> bool:
        """scikit-learn would hand pandas or Polars the array as it is, even one on a GPU."""
        own = getattr(self, "_sklearn_output_config", {})
        return own.get("transform", get_config()["transform_output"]) != "default"

    def _method(self) -> Method:
        names = self._method_class.parameter_names()
        parameters = {name: getattr(self, name) for name in names}
        return self._method_class(**parameters | {"init": _as_start(self.init)})

    def _fitted_model(self) -> Model:
        """The model with today's parameters, since `set_params` may have changed them."""
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return replace(self._model, method=self._method())

    def _model_and_table(self, X: Any) -> tuple[Model, Table]:
        model = self._fitted_model()
        return model, open_like_the_fits(model, X)

    def _fit(self, X: Any, sample_weight: Any, device: str | None, **how: Any) -> Self:
        method = self._method()
        method.check_for_fit()  # before a stream is opened, which uses up its first batch
        with convergence_warning_as(ConvergenceWarning):
            self._unpack(*fit(open_table(X), method, sample_weight, device, **how))
        return self

    def _unpack(self, model: Model, labels: Array) -> None:
        """Set the attributes that show a model in the user's own terms."""
        codebook, run = model.codebook, model.run
        self._model, self.labels_ = model, labels
        self.n_clusters_ = self._n_features_out = model.n_clusters
        self.cost_, self.cost_history_ = run.cost, np.array(run.history)
        self.n_iter_, self.converged_ = len(run.history), run.ending == "converged"
        self.device_, self.notes_ = model.device, list(model.notes)
        self.k_choice_, self.columns_ = k_choice(model), model.columns
        self.cluster_sizes_, self.modes_ = model.sizes, model.modes()
        self.n_features_in_ = len(codebook.names)
        if codebook.has_names:
            self.feature_names_in_ = objects(codebook.names)
        else:
            self.__dict__.pop("feature_names_in_", None)
        self.categories_, self.codebook_ = model.categories(), CodebookView(codebook, model.n_rows)
        parts = zip(self.categories_, codebook.layout.split(run.counts.frequencies), strict=False)
        self.frequencies_ = [part[:, : len(names)] for names, part in parts]


def _as_start(init: Any) -> Any:
    if not isinstance(init, Clusterer):
        return init
    if not init.__sklearn_is_fitted__():
        raise InputError(f"init is a {type(init).__name__} that is not fitted. Fit it first.")
    return EarlierModel(init._model.codebook, init._model.run)
