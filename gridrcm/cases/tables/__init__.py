"""The one table reader behind every command."""

from gridrcm.cases.tables.cells import Sheet, TableSource
from gridrcm.cases.tables.columns import Column, choice, integer, label, number, text
from gridrcm.cases.tables.layout import CARRIED
from gridrcm.cases.tables.names import name_key
from gridrcm.cases.tables.table import Table, read_table

__all__ = [
    "CARRIED",
    "Column",
    "Sheet",
    "Table",
    "TableSource",
    "choice",
    "integer",
    "label",
    "name_key",
    "number",
    "read_table",
    "text",
]
