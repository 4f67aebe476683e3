"""Fixtures for the real demand files and reference tables, which are not part of the repository."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real demand files that PYQUEUE_DATA names."""
    folder = os.environ.get("PYQUEUE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set PYQUEUE_DATA to the folder of real demand files")
    return Path(folder)


@pytest.fixture(scope="session")
def reference_dir(data_dir):
    """The reference tables, in `reference` beside the demand files."""
    folder = data_dir.resolve().parent / "reference"
    if not folder.is_dir():
        pytest.skip("there is no folder `reference` beside PYQUEUE_DATA")
    return folder
