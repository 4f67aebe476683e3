"""What the README and the command's guide show is what the code prints."""

import re
from pathlib import Path

import pytest

from pyqueue._cli import main

ROOT = Path(__file__).parents[2]


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[1]


@pytest.mark.parametrize("page", ["docs/evaluate.md", "docs/staff.md", "docs/solve.md"])
def test_each_guide_shows_what_its_command_prints(capsys, page):
    command, shown = block(page, "console").split("\n", 1)
    assert main(command.split()[2:]) == 0
    printed = capsys.readouterr().out
    for part in shown.split("...\n"):
        assert part in printed


def test_the_readme_shows_what_the_example_prints(evaluate):
    assert block("README.md", "text") in evaluate("--example").out


def test_the_python_in_the_guide_gives_the_figures_of_the_command(evaluate, capsys):
    Path("day.csv").write_text(block("docs/evaluate.md", "csv"))
    exec(block("docs/evaluate.md", "python"), {})
    levels = [float(word) for word in capsys.readouterr().out.strip("[]\n").split()]
    expected = evaluate("day.csv", "--format", "csv").column("service_level")
    assert levels == pytest.approx(expected, abs=1e-7)
