"""Speed and memory beside other tools. Run `pytest benchmarks` with PYQUEUE_DATA set."""

import os

# Every comparison is on one core. These only take effect if set before NumPy loads.
for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")
