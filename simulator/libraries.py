"""Stand-ins for cuBLAS and Thrust, which exist only as machine code for GPUs."""

import ctypes
import math

import numpy as np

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
