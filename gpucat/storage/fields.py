"""Taking checked fields out of a document, and checked tables out of the archive."""

from typing import Any, TypeVar

import numpy as np

from gpucat.arrays import HostArray
from gpucat.storage.archive import Archive
from gpucat.storage.faults import require

Kind = TypeVar("Kind")


def field(section: Any, key: str, kind: type[Kind]) -> Kind:
    require(isinstance(section, dict) and key in section, f"{key!r} is missing")
    return _checked(section[key], key, kind)


def fields(section: Any, key: str, kind: type[Kind]) -> list[Kind]:
    return [_checked(item, key, kind) for item in field(section, key, list)]


def _checked(value: Any, key: str, kind: type[Kind]) -> Kind:
    if kind is float and type(value) is int:  # JSON does not tell 1 from 1.0
        value = float(value)
    require(type(value) is kind, f"{key!r} has the wrong type")
    return value


def numbers(
    archive: Archive, name: str, shape: tuple[int, ...], lowest: float = -np.inf
) -> HostArray:
    array = archive.array(name)
    require(array.shape == shape, f"{name}.npy has shape {array.shape}, not {shape}")
    is_sound = array.dtype.kind == "f" and np.isfinite(array).all() and (array >= lowest).all()
    require(is_sound, f"{name}.npy holds impossible values")
    return np.ascontiguousarray(array, dtype=np.float64)


def are_codes(array: HostArray, limit: Any) -> bool:
    """Whether all are whole numbers from 0 to below the limit, which may go by column."""
    is_whole = array.dtype.kind in "iu" and array.size > 0
    return bool(is_whole and array.min() >= 0 and (array.max(axis=0) < limit).all())
