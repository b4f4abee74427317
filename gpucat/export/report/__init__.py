"""One self-contained HTML page about a fit: no script, and nothing fetched."""

from gpucat.export.report.findings import Findings
from gpucat.export.report.page import write_report

__all__ = ["Findings", "write_report"]
