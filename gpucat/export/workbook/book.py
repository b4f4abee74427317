"""The workbook's sheets in order, and writing it."""

import io
import os
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec

from gpucat.atomic import PathLike, atomic_path, check_destination
from gpucat.errors import InputError
from gpucat.explain.description import Crosstab
from gpucat.export.report import Findings
from gpucat.export.workbook.crosstab import write_crosstab
from gpucat.export.workbook.method import write_codebook, write_fit
from gpucat.export.workbook.sheet import Sheet
from gpucat.export.workbook.summary import write_summary
from gpucat.text import printable


def check_workbook_path(path: PathLike, inputs: Sequence[PathLike]) -> None:
    """Refuse, before any work is done, a workbook that could not or should not be written."""
    if not os.fspath(path).lower().endswith(".xlsx"):
        raise InputError(f"Cannot write the workbook to {path}. Give a name that ends in .xlsx.")
    if not find_spec("xlsxwriter"):
        raise InputError(
            f"Writing {path} needs gpucat's 'excel' extra. Run 'pip install xlsxwriter'."
        )
    check_destination(path, inputs)


def write_workbook(findings: Findings, clustered: Sequence[Crosstab], path: PathLike) -> None:
    """`clustered` has the columns that shaped the clusters."""
    from xlsxwriter import Workbook

    # In memory, since XlsxWriter would leave temporary files, and hide why a disk refused.
    content = io.BytesIO()
    book = Workbook(content, {"in_memory": True})
    book.set_properties({"title": printable(findings.title)})
    writers: dict[str, Callable[[Sheet, Findings], None]] = {
        "Summary": write_summary,
        "Crosstab": partial(write_crosstab, clustered=clustered),
        "Fit": write_fit,
        "Codebook": write_codebook,
    }
    for name, write in writers.items():
        write(sheet := Sheet(book, name), findings)
        sheet.close()
    book.close()
    with atomic_path(path) as temporary:
        temporary.write_bytes(content.getbuffer())
