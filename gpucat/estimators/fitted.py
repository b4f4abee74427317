"""What a fitted estimator shows: its model, in the user's own terms."""

import numpy as np
from sklearn.exceptions import NotFittedError

from gpucat.arrays import Array, HostArray
from gpucat.codebook.encoded import Rows
from gpucat.engine.fitting import Model
from gpucat.explain.breakdown import Breakdown
from gpucat.explain.k_choice import k_choice
from gpucat.explain.profile import Profile, build_profile
from gpucat.readers.values import objects


class Fitted:
    _model: Model

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def _fitted_model(self) -> Model:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return self._model

    def _unpack(self, model: Model, labels: Array) -> None:
        schema, run = model.schema, model.run
        counts, layout = run.counts, schema.layout
        self._model, self.labels_ = model, labels
        self.n_clusters_ = self._n_features_out = len(counts)
        self.cost_, self.cost_history_ = run.cost, np.array(run.history)
        self.n_iter_, self.converged_ = len(run.history), run.ending == "converged"
        self.device_, self.notes_ = model.device, list(model.notes)
        self.k_choice_ = None if model.verdict is None else k_choice(model.verdict)
        self.columns_ = [column.name for column in schema.used]
        self.n_features_in_ = len(schema.names)
        if schema.has_names:
            self.feature_names_in_ = objects(schema.names)
        else:
            vars(self).pop("feature_names_in_", None)

        sizes = run.members.weights
        self.cluster_sizes_ = sizes if (sizes % 1).any() else sizes.astype(np.int64)
        slots = run.table.details["modes"] if "modes" in run.table.details else counts.modes().slots
        self.modes_ = schema.decode(Rows(slots - layout.starts, run.table.centres))
        self.categories_, self.frequencies_ = self._per_category(counts.frequencies)

    def _per_category(self, values: HostArray) -> tuple[list[HostArray], list[HostArray]]:
        """Each column's categories, and its part of (k, Q) values. Ignored cells are left out."""
        columns, whole = self._model.schema.categorical, self._model.run.counts.whole
        categories = [c.values if len(whole.ignored) else c.categories() for c in columns]
        parts = zip(categories, whole.layout.split(values), strict=False)
        return categories, [part[:, : len(names)] for names, part in parts]

    def profile(self, top: int = 5) -> Profile:
        """Each cluster's size, and the `top` categories and means that set it apart."""
        return build_profile(Breakdown.of(self._fitted_model()), top)
