"""One self-contained HTML page about a fit: no script, and nothing fetched."""

from gpucat.export.report.findings import Findings
from gpucat.export.report.page import check_report_path, write_report

__all__ = ["Findings", "check_report_path", "write_report"]
