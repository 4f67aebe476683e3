"""Writes a run's tables and plots into docs/performance.md."""

import platform
import re
from importlib.metadata import version
from pathlib import Path

import pyqueue as pq

DOCS = Path(__file__).parents[1] / "docs"


def write_page(report):
    page = DOCS / "performance.md"
    text = page.read_text()
    for name, table in (report.tables() | {"machine": _machine()}).items():
        marked = f"<!-- {name} -->\n\n{table}\n\n<!-- end -->"
        text = re.sub(f"<!-- {name} -->.*?<!-- end -->", marked, text, flags=re.DOTALL)
    page.write_text(text)
    if report.accuracy:
        labels = "Largest error in a mean", "The bank day"
        _plot("time-against-error.png", report.accuracy, *labels)
    if report.sizes:
        _plot("cost-against-size.png", report.sizes, "K or k", "Load 0.75, 30 units of time")


def _machine():
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba"))
    return (
        f"{model[1] if model else platform.processor()} on the {pq._core.simd()} path, "
        f"{platform.system()}, Python {platform.python_version()}, {libraries}."
    )


def _plot(name, curves, x_label, title):
    from matplotlib.figure import Figure

    figure = Figure((6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for label, points in curves.items():
        x, seconds = zip(*points, strict=True)
        axes.loglog(x, [1e3 * s for s in seconds], "o-", label=label)
    axes.set(xlabel=x_label, ylabel="CPU time (ms)", title=title)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    (DOCS / "images").mkdir(exist_ok=True)
    figure.savefig(DOCS / "images" / name, dpi=110)
