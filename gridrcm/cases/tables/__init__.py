"""The one table reader behind every command."""

from gridrcm.cases.tables.columns import Column, choice, integer, label, number, text
from gridrcm.cases.tables.table import Table, read_table

__all__ = ["Column", "Table", "choice", "integer", "label", "number", "read_table", "text"]
