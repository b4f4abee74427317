"""Stand-ins for cuBLAS and Thrust, which exist only as machine code for GPUs."""

import ctypes
import math
import re
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from simulator.building import build
from simulator.state import machine


def _view(address: int, dtype: object, *shape: int) -> np.ndarray:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    return np.frombuffer((ctypes.c_char * size).from_address(address), dtype).reshape(shape)


def _gemm(dtype, turn_a, turn_b, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc):
    def matrix(address, rows, columns, pitch):
        cells = _view(address, dtype, pitch * (columns - 1) + rows)
        strides = cells.itemsize, cells.itemsize * pitch
        return np.lib.stride_tricks.as_strided(cells, (rows, columns), strides)

    machine.note("launch", detail="cuBLAS gemm")
    left = matrix(a, k, m, lda).T if turn_a else matrix(a, m, k, lda)
    right = matrix(b, n, k, ldb).T if turn_b else matrix(b, k, n, ldb)
    [alpha], [beta], out = _view(alpha, dtype, 1), _view(beta, dtype, 1), matrix(c, m, n, ldc)
    out[...] = alpha * (left @ right) + (beta * out if beta else 0)


def load_an_empty_cublas() -> None:
    """CuPy 14.2 is linked to the real one, which is 600 MB and could not run here."""
    binding = Path(find_spec("cupy_backends.cuda.libs.cublas").origin).read_bytes()
    if soname := re.search(rb"libcublas\.so\.\d+", binding):
        names = sorted(set(re.findall(rb"\0(cublas[A-Z]\w*)(?=\0)", binding)))
        source = "".join(f'extern "C" int {name.decode()}() {{ return 1; }}\n' for name in names)
        build(source, f"-Wl,-soname,{soname[0].decode()},--default-symver")


class Cublas:
    def create():
        return 1

    def destroy(*given):
        return 0

    setStream = setMathMode = getMathMode = setPointerMode = getPointerMode = destroy

    def sgemm(handle, *given):
        _gemm(np.float32, *given)

    def dgemm(handle, *given):
        _gemm(np.float64, *given)

    def gemmEx(handle, ta, tb, m, n, k, alpha, a, kind, lda, b, _b, ldb, beta, c, _c, ldc, *rest):
        dtype = {0: np.float32, 1: np.float64}[kind]
        _gemm(dtype, ta, tb, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc)


class Thrust:
    """Each sort counts as one launch, which is too few."""

    def sort(dtype, values, keys, shape, descending=False):
        machine.note("launch", detail="Thrust sort")
        values = _view(values, dtype, *shape)
        values[...] = np.sort(values)[..., :: -1 if descending else 1]

    def argsort(dtype, order, values, keys, shape, descending=False):
        if descending:
            raise NotImplementedError("A descending argsort is not simulated.")
        machine.note("launch", detail="Thrust argsort")
        _view(order, np.int64, *shape)[...] = np.argsort(_view(values, dtype, *shape), stable=True)
