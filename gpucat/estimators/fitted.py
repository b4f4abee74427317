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
        codebook, run = model.codebook, model.run
        counts, layout = run.counts, codebook.layout
        self._model, self.labels_ = model, labels
        self.n_clusters_ = self._n_features_out = len(counts)
        self.cost_, self.cost_history_ = run.cost, np.array(run.history)
        self.n_iter_, self.converged_ = len(run.history), run.ending == "converged"
        self.device_, self.notes_ = model.device, list(model.notes)
        self.k_choice_ = None if model.k_ranking is None else k_choice(model.k_ranking)
        self.columns_ = [column.name for column in codebook.used]
        self.n_features_in_ = len(codebook.names)
        if codebook.has_names:
            self.feature_names_in_ = objects(codebook.names)
        else:
            vars(self).pop("feature_names_in_", None)

        sizes = run.members.weights
        self.cluster_sizes_ = sizes if (sizes % 1).any() else sizes.astype(np.int64)
        slots = run.table.details["modes"] if "modes" in run.table.details else counts.modes().slots
        self.modes_ = codebook.decode(Rows(slots - layout.starts, run.table.centres))
        self.categories_, self.frequencies_ = self._per_category(counts.frequencies)

    def _per_category(self, values: HostArray) -> tuple[list[HostArray], list[HostArray]]:
        """Each column's categories, and its part of (k, Q) values. Ignored cells are left out."""
        columns, marginals = self._model.codebook.categorical, self._model.run.counts.marginals
        categories = [c.values if len(marginals.ignored) else c.categories() for c in columns]
        parts = zip(categories, marginals.layout.split(values), strict=False)
        return categories, [part[:, : len(names)] for names, part in parts]

    def profile(self, top: int = 5) -> Profile:
        """Each cluster's size, and the `top` categories and means that set it apart."""
        return build_profile(Breakdown.of(self._fitted_model()), top)
