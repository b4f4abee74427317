"""What the parts of an estimator may ask of the whole."""

from abc import ABC, abstractmethod

from gpucat.arrays import Array
from gpucat.model.model import Model


class ModelHolder(ABC):
    _model: Model
    labels_: Array

    @abstractmethod
    def _fitted_model(self) -> Model: ...

    @abstractmethod
    def _unpack(self, model: Model, labels: Array) -> None: ...
