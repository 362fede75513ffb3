"""The one table reader behind every command."""

from gridrcm.readers.tables.columns import Column, choice, integer, label, number, text
from gridrcm.readers.tables.table import Table, read_table

__all__ = ["Column", "Table", "choice", "integer", "label", "number", "read_table", "text"]
