"""Fast clustering of categorical data: k-modes and its successors."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpucat import renamed
from gpucat.errors import DataWarning, DeviceFallbackWarning, InputError, PreparationWarning
from gpucat.version import __version__ as __version__

if TYPE_CHECKING:
    from gpucat import datasets, metrics, plot
    from gpucat.estimators.api import choose_k, fit, inspect, load
    from gpucat.estimators.latent_class import LatentClass
    from gpucat.estimators.modes import FuzzyKModes, KModes
    from gpucat.estimators.prototypes import KPrototypes
    from gpucat.estimators.representatives import FrequencyKModes, PModes, SoftmaxKModes
    from gpucat.estimators.weighted import WeightedKModes


__all__ = [
    "DataWarning",
    "DeviceFallbackWarning",
    "FrequencyKModes",
    "FuzzyKModes",
    "InputError",
    "KModes",
    "KPrototypes",
    "LatentClass",
    "PModes",
    "PreparationWarning",
    "SoftmaxKModes",
    "WeightedKModes",
    "choose_k",
    "datasets",
    "fit",
    "inspect",
    "load",
    "metrics",
    "plot",
]

# Loaded when first used, so that importing gpucat does not wait for NumPy or scikit-learn.
_SUBMODULES = ("datasets", "metrics", "plot")
_HOMES = {
    "fit": "estimators.api",
    "inspect": "estimators.api",
    "load": "estimators.api",
    "choose_k": "estimators.api",
    "KModes": "estimators.modes",
    "FuzzyKModes": "estimators.modes",
    "PModes": "estimators.representatives",
    "SoftmaxKModes": "estimators.representatives",
    "FrequencyKModes": "estimators.representatives",
    "WeightedKModes": "estimators.weighted",
    "LatentClass": "estimators.latent_class",
    "KPrototypes": "estimators.prototypes",
}

renamed.offer_gone_modules()


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"gpucat.{name}")
    if name in _HOMES:
        return getattr(import_module(f"gpucat.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'gpucat' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
