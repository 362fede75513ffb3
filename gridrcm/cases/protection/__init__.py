"""A protection scheme: components, and the paths through them that deliver each function."""

from gridrcm.cases.protection.scheme import read_scheme
from gridrcm.cases.protection.scheme_data import Path, Scheme

__all__ = ["Path", "Scheme", "read_scheme"]
