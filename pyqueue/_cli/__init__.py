"""The command line: a thin shell over the library, with one module for each command."""

from pyqueue._cli.app import main

__all__ = ["main"]
