"""The report as an Excel workbook, for a reader who wants the figures."""

from gpucat.export.workbook.book import check_workbook_path, write_workbook

__all__ = ["check_workbook_path", "write_workbook"]
