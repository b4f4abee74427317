"""Writing a fit's findings as a page or as a workbook, by the ending of the file's name."""

import os
from collections.abc import Sequence

from gpucat.arrays import HostArray
from gpucat.atomic import PathLike, check_destination
from gpucat.errors import InputError, a_type
from gpucat.explain.crosstab import clustered_crosstabs, crosstabs_without_rows
from gpucat.export.report import Findings, write_report
from gpucat.export.workbook import check_workbook_path, write_workbook
from gpucat.readers.table import Table


def check_path(path: PathLike, inputs: Sequence[PathLike]) -> None:
    """Refuse, before any work is done, a file that could not or should not be written."""
    is_path = isinstance(path, str | os.PathLike)
    if not (is_path and str(path).lower().endswith((".html", ".htm", ".xlsx"))):
        raise InputError(
            f"Cannot write the report to {path if is_path else a_type(path)}. Give a name that "
            "ends in .html, or in .xlsx for a workbook."
        )
    (check_workbook_path if _is_workbook(path) else check_destination)(path, inputs)


def write_findings(
    path: PathLike, findings: Findings, table: Table | None, labels: HostArray | None = None
) -> None:
    """`table` is the fit's, and `labels` its rows' clusters, where they are at hand."""
    model = findings.model
    # With sample_weight or earlier batches, only the model's counts show all that was fitted.
    are_all_rows = model.codebook.weight_position is not None or model.sizes.sum() == model.n_rows
    if not _is_workbook(path):
        write_report(findings, path)
    elif table is None or not are_all_rows:
        write_workbook(findings, crosstabs_without_rows(findings.breakdown), path)
    else:
        write_workbook(findings, clustered_crosstabs(model, table, labels), path)


def _is_workbook(path: PathLike) -> bool:
    return os.fspath(path).lower().endswith(".xlsx")
