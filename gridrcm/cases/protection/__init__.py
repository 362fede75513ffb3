"""A protection scheme: components, and the paths through them that deliver each function."""

from gridrcm.cases.protection.scheme import Path, Scheme, read_scheme

__all__ = ["Path", "Scheme", "read_scheme"]
