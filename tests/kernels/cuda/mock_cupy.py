"""A `cupy` module over mock arrays and the emulator, held to the installed CuPy's interface.

Every function must exist in the real CuPy, and every call must fit its signature there. The real
array-api-compat wrapper runs on top. Streams are only recorded: all work is done at once.
"""

import inspect
import sys
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from types import ModuleType, SimpleNamespace
from unittest import mock

import array_api_compat
import numpy as np

from gpucat import device as devices
from gpucat.kernels.cuda import fused
from tests.kernels.cuda.mock_arrays import (
    Device,
    Hardware,
    current,
    gpus,
    ndarray,
    on_device,
    unwrapped,
)


class Stream:
    def __init__(self):
        self.ptr, self.device = id(self), Device()

    def __enter__(self):
        current.streams.append(self)

    def __exit__(self, *_):
        current.streams.pop()

    def synchronize(self):
        """Nothing is ever queued."""


Stream.null = Stream()
Stream.null.ptr = 0


def get_current_stream():
    return current.streams[-1] if current.streams else Stream.null


class RawModule:
    emulator = None

    def __init__(self, *, code, options):
        assert code == self.emulator.source
        assert type(options) is tuple

    def get_function(self, name):
        assert name in self.emulator.parameters
        return RawKernel(name)


class RawKernel:
    __slots__ = ("_device", "_name", "max_dynamic_shared_size_bytes")
    shared_size_bytes = 0

    def __init__(self, name):
        self._name, self._device, self.max_dynamic_shared_size_bytes = name, Device(), 48 * 1024

    @property
    def max_threads_per_block(self):
        return gpus[self._device.id].threads

    def __call__(self, grid, block, args, *, shared_mem=0):
        hardware, (blocks,), (threads,) = gpus[self._device.id], grid, block
        assert self._device == Device()
        assert type(grid) is type(block) is type(args) is tuple
        assert 1 <= threads <= hardware.threads
        assert blocks >= 1
        assert shared_mem <= self.max_dynamic_shared_size_bytes <= hardware.shared_bytes
        table_at, counts_at = args[15:17]
        hardware.launches.append(
            SimpleNamespace(
                name=self._name, stream=get_current_stream().ptr, shares_table=table_at >= 0,
                shares_counts=counts_at >= 0,
            )
        )  # fmt: skip
        RawModule.emulator.launch(self._name, blocks, threads, shared_mem, unwrapped(args))


def asarray(a, dtype=None, *, copy=None):
    if isinstance(a, ndarray) and a.device == Device() and not copy and dtype is None:
        return a
    return ndarray(np.array(a.values if isinstance(a, ndarray) else a, dtype=dtype))


def _empty(shape, dtype=float):
    return np.full(shape, 85, dtype=dtype)


def _like(real, **members):
    """Some members of a real module or class, each of which it must have."""
    assert [name for name in members if not hasattr(real, name)] == []
    return SimpleNamespace(**members)


def _held_to(real, function):
    try:
        signature = inspect.signature(real)
    except ValueError:  # a ufunc
        return function

    def call(*arguments, **keywords):
        signature.bind(*arguments, **keywords)
        return function(*arguments, **keywords)

    call.__signature__ = signature
    return call


@cache
def _modules():
    import cupy as real
    import cupyx

    for ours, theirs in (
        (Device, real.cuda.Device), (Stream, real.cuda.Stream), (ndarray, real.ndarray),
        (RawModule, real.RawModule), (RawKernel, real.RawKernel),
    ):  # fmt: skip
        _like(theirs, **dict.fromkeys(n for n in vars(ours) if n[0] != "_" and n != "emulator"))
    _like(real.cuda.runtime, **{f"cudaDevAttr{name}": 0 for name in Device().attributes})
    fake = ModuleType("cupy")
    for name in dir(real):
        value = getattr(real, name)
        if name[0] == "_" or not hasattr(np, name):
            continue
        if callable(value) and value is not getattr(np, name) and not inspect.isclass(value):
            value = _held_to(value, on_device(_empty if name == "empty" else getattr(np, name)))
        setattr(fake, name, value)
    runtime = _like(
        real.cuda.runtime, driverGetVersion=lambda: 12080, getDeviceCount=lambda: len(gpus),
        getDevice=lambda: Device().id, getDeviceProperties=lambda _: {"name": b"Mock"},
    )  # fmt: skip
    pool = _like(
        real.cuda.MemoryPool, free_bytes=lambda: 0, get_limit=lambda: 0, used_bytes=lambda: 0
    )
    cuda = _like(
        real.cuda, Device=Device, Stream=Stream, get_current_stream=get_current_stream,
        runtime=runtime,
    )  # fmt: skip
    own = _like(
        real, ndarray=ndarray, cuda=cuda, RawModule=RawModule, get_default_memory_pool=lambda: pool,
        asarray=_held_to(real.asarray, asarray), array=_held_to(real.array, asarray),
    )  # fmt: skip
    vars(fake).update(vars(own), __path__=[])
    modules = {
        "cupy": fake,
        "cupy.cuda": cuda,
        "cupyx": _like(cupyx, empty_pinned=_held_to(cupyx.empty_pinned, _empty)),
    }
    with _replaced(modules):
        for name in [name for name in sys.modules if name.startswith("array_api_compat.cupy")]:
            del sys.modules[name]
        with mock.patch.object(array_api_compat, "cupy", None, create=True):
            wrapper = import_module("array_api_compat.cupy")
        for name in [name for name in sys.modules if name.startswith("array_api_compat.cupy")]:
            modules[name] = sys.modules.pop(name)
    assert wrapper.ndarray is ndarray
    return modules


@contextmanager
def _replaced(modules):
    """Unlike patch.dict, this keeps whatever else is imported meanwhile."""
    before = {name: sys.modules[name] for name in modules if name in sys.modules}
    sys.modules.update(modules)
    try:
        yield
    finally:
        for name in modules:
            sys.modules.pop(name, None)
        sys.modules.update(before)


@contextmanager
def mock_gpus(emulator):
    """Two of them, as `cupy.hardware`. Nothing that gpucat learns of them outlasts the context."""
    RawModule.emulator, gpus[:] = emulator, [Hardware(), Hardware()]
    modules = _modules()
    cupy, wrapper = modules["cupy"], modules["array_api_compat.cupy"]
    cupy.hardware = gpus
    with _replaced(modules), mock.patch.object(array_api_compat, "cupy", wrapper, create=True):
        _forget_gpus()
        try:
            yield cupy
        finally:
            _forget_gpus()


def _forget_gpus():
    devices._tried.cache_clear()
    fused.proven_launcher.cache_clear()
