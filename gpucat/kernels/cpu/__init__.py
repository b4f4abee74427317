"""The tuned CPU back end: compiled kernels over rows packed into nibbles."""

from gpucat.native.library import Library

CPU_KERNELS = Library(__name__, compile_seconds=3.0, uses=["gpucat.kernels"])
