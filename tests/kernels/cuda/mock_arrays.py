"""A stand-in for CuPy's arrays, computed by NumPy, that refuses what CuPy would get wrong.

Host arrays do not mix with them, work happens only on the thread's current device, and memory
runs out.
"""

import operator
import threading
import weakref

import numpy as np


class _Current(threading.local):
    def __init__(self):
        self.devices, self.streams = [0], []


current = _Current()


class Hardware:
    """One pretend GPU, with small limits so that its kernels need few threads."""

    def __init__(self):
        self.capacity, self.used, self.refusals = 2**34, 0, 0
        self.threads, self.processors, self.shared_bytes = 4, 1, 2**16
        self.fetched, self.launches = [], []
        self._lock = threading.RLock()

    def allocate(self, data):
        with self._lock:
            if self.used + data.nbytes > self.capacity:
                self.refusals += 1
                raise MemoryError(f"Out of memory allocating {data.nbytes} bytes")
            self.used += data.nbytes
        weakref.finalize(data, self._free, data.nbytes)

    def _free(self, n_bytes):
        with self._lock:
            self.used -= n_bytes


gpus = []


class Device:
    __hash__ = None

    def __init__(self, device=None):
        self.id = current.devices[-1] if device is None else int(device)

    def __int__(self):
        return self.id

    def __eq__(self, other):
        return self.id == other.id

    def __enter__(self):
        assert self.id < len(gpus), "invalid device ordinal"
        current.devices.append(self.id)

    def __exit__(self, *_):
        current.devices.pop()

    compute_capability = "80"

    @property
    def mem_info(self):
        gpu = gpus[self.id]
        return gpu.capacity - gpu.used, gpu.capacity

    @property
    def attributes(self):
        gpu = gpus[self.id]
        return {
            "MaxSharedMemoryPerBlock": min(gpu.shared_bytes, 48 * 1024),
            "MaxSharedMemoryPerBlockOptin": gpu.shared_bytes,
            "MultiProcessorCount": gpu.processors,
        }


class ndarray:
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, values, is_view=False):
        self.values, self.device = np.asarray(values), Device()
        if not is_view:
            owner = self.values if self.values.base is None else self.values.base
            gpus[self.device.id].allocate(owner)

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")

    def __len__(self):
        return len(self.values)

    def get(self):
        gpus[self.device.id].fetched.append(self.shape)
        return self.values.copy()

    def _view(self, values):
        with self.device:
            return ndarray(values, is_view=True)

    @property
    def T(self):
        return self._view(self.values.T)

    def __getitem__(self, key):
        if any(isinstance(k, ndarray | np.ndarray) for k in (key if type(key) is tuple else [key])):
            return on_device(operator.getitem)(self, key)
        return self._view(self.values[key])

    def __setitem__(self, key, values):
        unwrapped(self)[unwrapped(key)] = unwrapped(values)

    def astype(self, dtype, copy=True):
        return on_device(np.ndarray.astype)(self, dtype, copy=copy)

    def copy(self):
        return on_device(np.copy)(self)


def unwrapped(value):
    if isinstance(value, ndarray):
        assert value.device == Device(), "the array is not on the current device"
        return value.values
    if isinstance(value, np.ndarray):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    return type(value)(map(unwrapped, value)) if type(value) in (list, tuple) else value


def on_device(function):
    def wrapped(result, inputs):
        if type(result) is tuple:
            return tuple(wrapped(part, inputs) for part in result)
        if not isinstance(result, np.ndarray | np.generic):
            return result
        return ndarray(result, any(np.may_share_memory(result, array) for array in inputs))

    def call(*arguments, **keywords):
        arguments = unwrapped(arguments)
        with np.errstate(all="ignore"):
            result = function(*arguments, **{k: unwrapped(v) for k, v in keywords.items()})
        return wrapped(result, [array for array in arguments if isinstance(array, np.ndarray)])

    return call


_BINARY = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul", "and", "or")
for _name in (
    *_BINARY, *(f"r{name}" for name in _BINARY), "iadd", "imul",
    "eq", "ne", "lt", "le", "gt", "ge", "neg", "invert", "int", "float", "bool",
):  # fmt: skip
    setattr(ndarray, f"__{_name}__", on_device(getattr(np.ndarray, f"__{_name}__")))
for _name in ("shape", "dtype", "ndim", "size", "flags", "nbytes"):
    setattr(ndarray, _name, property(operator.attrgetter(f"values.{_name}")))
