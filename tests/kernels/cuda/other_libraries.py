"""Arrays and frames of other libraries on a GPU.

Their machine code cannot run on a simulated one. There, small stand-ins show gpucat only what
those libraries document: DLPack and the array API, or a few methods of a cuDF frame.
"""

import sys
from importlib import import_module
from types import ModuleType, SimpleNamespace

import pandas as pd
import pytest

import simulator


class ForeignArray:
    """It can do no arithmetic, so whatever is computed from it was computed by CuPy."""

    def __init__(self, held):
        self._held, self.device = held, f"cuda:{held.device.id}"
        self.shape, self.ndim, self.dtype = held.shape, held.ndim, held.dtype
        self.__dlpack__, self.__dlpack_device__ = held.__dlpack__, held.__dlpack_device__

    def __array_namespace__(self, api_version=None):
        return _FOREIGN


def _from_dlpack(array):
    return ForeignArray(import_module("cupy").from_dlpack(array))


def _concat(parts):
    return ForeignArray(import_module("cupy").concatenate([part._held for part in parts]))


_FOREIGN = ModuleType("foreign")
_FOREIGN.from_dlpack, _FOREIGN.concat = _from_dlpack, _concat
_FOREIGN.__array_namespace_info__ = lambda: SimpleNamespace(dtypes=lambda device: {"float32": 0})


def foreign_array(library, array):
    if simulator.machine.is_installed:
        return ForeignArray(array)
    return pytest.importorskip(library).from_dlpack(array)


class _Series:
    def __init__(self, series):
        self._series, self.null_count = series, int(series.isna().sum())
        is_nullable_number = pd.api.types.is_numeric_dtype(series)
        self.dtype = series.dropna().to_numpy().dtype if is_nullable_number else series.dtype

    def to_cupy(self):
        return import_module("cupy").asarray(self._series.to_numpy(self.dtype))

    def factorize(self):
        codes, distinct = self._series.factorize()
        return import_module("cupy").asarray(codes.astype("int8")), _Index(distinct)


class _Index:
    def __init__(self, index):
        self._index = index

    def __len__(self):
        return len(self._index)

    def to_pandas(self):
        return self._index


class _Rows:
    def __init__(self, frame):
        self._frame = frame

    def __getitem__(self, where):
        return _Frame(self._frame.iloc[where])


class _Frame:
    def __init__(self, frame):
        self._frame, self.columns, self.iloc = frame, frame.columns, _Rows(frame)

    def __len__(self):
        return len(self._frame)

    def __getitem__(self, name):
        return _Series(self._frame[name])

    def head(self, n):
        return _Frame(self._frame.head(n))

    def to_pandas(self):
        assert not len(self), "rows went through the host"
        return self._frame


def cudf_frame(frame, monkeypatch):
    if not simulator.machine.is_installed:
        return pytest.importorskip("cudf").from_pandas(frame)
    monkeypatch.setitem(sys.modules, "cudf", SimpleNamespace(DataFrame=_Frame))
    return _Frame(frame)
