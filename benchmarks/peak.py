"""The memory that one call adds to the process, where Linux and glibc can tell."""

import ctypes
import re
from pathlib import Path


def _megabytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024e-6


def with_peak(call):
    """What `call` returns, and how far it raised the resident memory in MB, or None."""
    try:
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    except (OSError, AttributeError, TypeError):
        return call(), None
    before = _megabytes("VmRSS")
    return call(), max(0.0, _megabytes("VmHWM") - before)
