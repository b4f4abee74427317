"""One self-contained HTML page about a fit: no script, and nothing fetched."""

from gpucat.explain.report.findings import Findings
from gpucat.explain.report.page import check_report_path, write_report

__all__ = ["Findings", "check_report_path", "write_report"]
