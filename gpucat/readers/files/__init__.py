"""The one place that reads files."""

from gpucat.readers.files.options import ReadOptions
from gpucat.readers.files.table import FileTable, open_files

__all__ = ["FileTable", "ReadOptions", "open_files"]
