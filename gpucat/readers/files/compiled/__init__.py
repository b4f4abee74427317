"""Compiled kernels for large delimited text. pyarrow does the same work for small files."""

from gpucat.native.library import Library

TEXT_KERNELS = Library(__name__, compile_seconds=0.5)
