"""Small real tables that ship with the package, and generators of synthetic ones."""

from gpucat.datasets.bundled import Dataset, load, names
from gpucat.datasets.census import make_census_like
from gpucat.datasets.subspace import make_subspace

__all__ = ["Dataset", "load", "make_census_like", "make_subspace", "names"]
