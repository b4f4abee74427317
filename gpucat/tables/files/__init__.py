"""The one place that reads files and writes labelled copies of them."""

from gpucat.tables.files.atomic import atomic_path
from gpucat.tables.files.labelled import check_destination, check_output, write_labelled
from gpucat.tables.files.options import ReadOptions
from gpucat.tables.files.table import FileTable, open_files

__all__ = [
    "FileTable",
    "ReadOptions",
    "atomic_path",
    "check_destination",
    "check_output",
    "open_files",
    "write_labelled",
]
