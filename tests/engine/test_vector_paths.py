"""Each vector path that this processor runs gives the right answers."""

import os

import pytest

from pyqueue import _core
from tests.engine.process import run


@pytest.mark.parametrize("path", _core.supported_simd())
def test_known_answers_on_each_path(path):
    script = "from tests.engine.vector_path_checks import *; check(); print(pq._core.simd())"
    process = run(script, PYQUEUE_SIMD=path)
    assert (process.stderr, process.stdout.strip()) == ("", path)


def test_the_widest_path_is_the_default():
    widest = max(_core.supported_simd(), key=["baseline", "avx2", "avx512"].index)
    assert _core.simd() == (os.environ.get("PYQUEUE_SIMD") or widest)


def test_an_unknown_path_is_refused_by_name():
    process = run("import pyqueue", PYQUEUE_SIMD="mmx")
    assert process.returncode == 1
    assert all(word in process.stderr for word in ("PYQUEUE_SIMD", "mmx", "baseline"))
