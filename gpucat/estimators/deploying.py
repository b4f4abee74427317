"""An estimator's methods that put its clusters to work elsewhere."""

import os

from gpucat.errors import InputError
from gpucat.estimators.holder import ModelHolder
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
