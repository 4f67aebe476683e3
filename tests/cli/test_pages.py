"""What the README and the command's guide show is what the code prints."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[1]


@pytest.mark.parametrize(
    ("page", "language"), [("README.md", "text"), ("docs/evaluate.md", "console")]
)
def test_the_example_prints_the_lines_shown(evaluate, page, language):
    shown = block(page, language).removeprefix("$ pyqueue evaluate --example\n")
    printed = evaluate("--example").out
    for part in shown.split("...\n"):
        assert part in printed


def test_the_python_in_the_guide_gives_the_figures_of_the_command(evaluate, capsys):
    Path("day.csv").write_text(block("docs/evaluate.md", "csv"))
    exec(block("docs/evaluate.md", "python"), {})
    levels = [float(word) for word in capsys.readouterr().out.strip("[]\n").split()]
    expected = evaluate("day.csv", "--format", "csv").column("service_level")
    assert levels == pytest.approx(expected, abs=1e-7)
