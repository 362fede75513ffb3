"""Reading a protection `scheme`: its `parts`, and the paths through them that deliver each function."""

from gridrcm.readers.protection.scheme import read_scheme

__all__ = ["read_scheme"]
