"""A pytest plugin that lists what was skipped, so that a run with more installed can take just that."""

from pathlib import Path


def pytest_addoption(parser):
    parser.addoption("--list-skipped", type=Path, required=True, help="the file to write the test ids to")


def pytest_terminal_summary(terminalreporter, config):
    names = {report.nodeid for report in terminalreporter.stats.get("skipped", [])}
    config.getoption("--list-skipped").write_text("".join(f"{name}\n" for name in sorted(names)))
