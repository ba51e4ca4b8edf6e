"""A result as one self-contained page. It draws with the browser alone, so it needs no plotting library."""

from cta_dist.study.report.page import PAGE_EXTENSIONS, write_report

__all__ = ["PAGE_EXTENSIONS", "write_report"]
