"""Collects the figures of a run and prints them at its end."""

import pytest

from benchmarks.report import Report

REPORT = pytest.StashKey[Report]()


@pytest.fixture
def report(pytestconfig):
    return pytestconfig.stash.setdefault(REPORT, Report())


def pytest_terminal_summary(terminalreporter, config):
    for title, lines in config.stash.get(REPORT, Report()).sections():
        terminalreporter.section(title)
        for line in lines:
            terminalreporter.line(line)
