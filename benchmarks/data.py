"""The real files, which are not part of the repository. A benchmark skips without its file."""

import os
from pathlib import Path

import pytest


def data_file(name):
    folder = os.environ.get("PYQUEUE_DATA")
    if not folder or not (Path(folder) / name).is_file():
        pytest.skip(f"needs {name}, relative to the folder that PYQUEUE_DATA names")
    return Path(folder) / name


def reference_file(name):
    return data_file(f"../reference/{name}")
