"""The command line. Each command is one file that defines ``command``."""

from semibench.cli.app import main

__all__ = ["main"]
