"""The tuned CPU back end: Numba kernels over rows packed several columns to a byte."""
