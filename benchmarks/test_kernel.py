"""The tridiagonal kernel beside the processor's limit, and the bank day, on each vector path."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pyqueue as pq
from benchmarks.cases import ACCURACY
from benchmarks.catalogue import CASES

ROOT = Path(__file__).parents[1]
FLAGS = {"baseline": [], "avx2": ["-mavx2", "-mfma"], "avx512": ["-mavx512f", "-mfma"]}
DAY = """
from benchmarks.exponential import bank_day, means
from benchmarks.test_curves import median_time
seconds, found = median_time(lambda day=bank_day(): means(*day, 1e-9))
print(seconds, found[-1])
"""


@pytest.mark.parametrize("path", pq._core.supported_simd())
def test_each_vector_path(report, tmp_path, path):
    compiler = shutil.which("c++") or pytest.skip("needs a C++ compiler")
    last_mean = CASES["bank day"].reference()[-1]
    options = ["-std=c++17", "-O3", "-Icsrc", f'-DPATH_FILE="kernels/{path}.cpp"', *FLAGS[path]]
    program = tmp_path / "kernel"
    subprocess.run(
        [compiler, *options, "benchmarks/kernel.cpp", "-o", program], check=True, cwd=ROOT
    )
    kernel, limit, checksum = map(float, subprocess.check_output([program]).split())
    assert math.isfinite(checksum)

    environment = os.environ | {"PYQUEUE_SIMD": path}
    printed = subprocess.check_output([sys.executable, "-c", DAY], env=environment, cwd=ROOT)
    seconds, mean = map(float, printed.split())
    assert mean == pytest.approx(last_mean, abs=ACCURACY)
    report.paths[path] = kernel, limit, seconds
