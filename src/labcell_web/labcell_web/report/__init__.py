"""report.html: one self-contained page about one run, made from the run's folder alone."""

from labcell_web.report.page import write_report

__all__ = ["write_report"]
