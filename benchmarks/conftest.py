"""Collects the figures of a run and prints them at its end."""

import pytest

from benchmarks.page import write_page
from benchmarks.report import Report

REPORT = pytest.StashKey[Report]()


@pytest.fixture
def report(pytestconfig):
    return pytestconfig.stash.setdefault(REPORT, Report())


def pytest_addoption(parser):
    parser.addoption("--write-docs", action="store_true", help="update docs/performance.md")


def pytest_terminal_summary(terminalreporter, config):
    report = config.stash.get(REPORT, Report())
    for title, table in report.tables().items():
        terminalreporter.section(title)
        terminalreporter.line(table)
    for skipped in terminalreporter.stats.get("skipped", []):
        terminalreporter.line(f"skipped {skipped.head_line}: {skipped.longrepr[2]}")
    if config.getoption("--write-docs"):
        write_page(report)
