"""A case's settings: case.toml, or the `case` sheet of a workbook."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from gridrcm.cases.names import header_key
from gridrcm.cases.rows import Sheet
from gridrcm.cases.settings import FORMAT, Settings
from gridrcm.errors import InputError
from gridrcm.readers.tables import label, read_table, text
from gridrcm.readers.tables.decoding import MAX_SETTINGS_BYTES, parse_toml, read_text, state_encoding


def read_settings(source: Path | Sheet) -> Settings:
    if isinstance(source, Sheet):
        table = read_table(source, "case", [label("key"), text("value")], may_be_empty=True)
        table.require_unique("key")
        return settings_of({key: value for key, value in table.frame.to_numpy() if value != ""}, table.source)
    return settings_of(parse_toml(read_text(source, MAX_SETTINGS_BYTES), source), str(source))


def settings_of(tree: Mapping[str, Any], name: str) -> Settings:
    pairs = list(_flatten(tree))
    settings = Settings(name, {header_key(key): value for key, value in pairs})
    if len(settings.values) < len(pairs):
        raise InputError(f"{name}: a key is given twice, in different letter case")
    if (stated := settings.number("format")) not in (None, FORMAT):
        raise InputError(f"{name}: has format {stated:g}, and this gridrcm reads format {FORMAT}; upgrade gridrcm")
    if "encoding" in settings.values:
        state_encoding(settings.values["encoding"], name)
    return settings


def _flatten(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
