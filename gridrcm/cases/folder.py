"""A case's name and settings, and where each of its tables lies."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from gridrcm.cases.rows import Sheet, TableSource
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError, closest, listing


@dataclass(frozen=True)
class CaseFolder:
    name: str
    tables: Mapping[str, list[TableSource]] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)

    def optional(self, table: str) -> TableSource | None:
        found = self.tables.get(table, [])
        if len(found) > 1:
            names = listing(map(_in_words, found))
            raise InputError(f"{self.name}: holds the {table} table twice ({names}); keep one")
        if found:
            return found[0]
        guess = closest(table, self.tables, cutoff=0.85)
        if guess:
            raise InputError(f"{self.name}: has no {table} table; is '{guess}' a misspelling of it?")
        return None

    def required(self, table: str) -> TableSource:
        source = self.optional(table)
        if source is None:
            raise InputError(f"{self.name}: has no {table} table ({table}.csv, {table}.xlsx or a sheet of that name)")
        return source


def _in_words(source: TableSource) -> str:
    if isinstance(source, Sheet):
        return f"sheet '{source.name}' of {source.path.name}"
    return Path(source).name
