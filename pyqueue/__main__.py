"""`python -m pyqueue`."""

import sys

from pyqueue._cli import main

if __name__ == "__main__":
    sys.exit(main())
