"""Small real tables that ship with the package, and a generator of large synthetic ones."""

from gpucat.datasets.bundled import Dataset, load, names
from gpucat.datasets.census import make_census_like

__all__ = ["Dataset", "load", "make_census_like", "names"]
