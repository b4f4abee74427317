"""What the parts of an estimator may ask of the whole."""

from abc import ABC, abstractmethod
from typing import Any

from gpucat.arrays import Array
from gpucat.model.model import Model
from gpucat.readers.table import Table


class ModelHolder(ABC):
    _model: Model
    labels_: Array

    @abstractmethod
    def _fitted_model(self) -> Model: ...

    @abstractmethod
    def _model_and_table(self, X: Any) -> tuple[Model, Table]: ...

    @abstractmethod
    def _unpack(self, model: Model, labels: Array) -> None: ...
