"""The command line: arguments in, a study called, output printed. Studies load only when their command runs."""

from gridrcm.cli.app import main

__all__ = ["main"]
