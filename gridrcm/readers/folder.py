"""Finding a case's tables: in a built-in case, a folder, one workbook, or a mapping of DataFrames."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from gridrcm.cases.builtin import DATA, KINDS, builtin_folder, names_of
from gridrcm.cases.folder import CaseFolder
from gridrcm.cases.names import header_key
from gridrcm.cases.rows import Sheet
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError, listing
from gridrcm.readers.other_formats import refuse_other_format
from gridrcm.readers.settings import read_settings, settings_of
from gridrcm.readers.tables.cells import WORKBOOK_SUFFIXES, sheet_names

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xls", ".ods", *WORKBOOK_SUFFIXES)

CaseSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]


def locate(source: str | os.PathLike[str], *kinds: str) -> Path:
    """The path of a user's file or folder, or else of the built-in case of that name."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a {kinds[0]} case must be a name or a path, not {type(source).__name__}")
    path, name = Path(source), str(source).strip().lower()
    # A results folder named after a built-in case must not hide it.
    holds_results = name in KINDS and (path / "result.json").exists() and not (path / "case.toml").exists()
    if name and path.exists() and not holds_results:
        refuse_other_format(path)
        return path
    fitting = names_of(*kinds)
    if KINDS.get(name) in kinds:
        return builtin_folder(name)
    if name in KINDS:
        raise InputError(
            f"'{name}' is a {KINDS[name]} case; this needs a {' or '.join(kinds)} case: {listing(fitting)}"
        )
    raise InputError(f"{source}: no such file, folder or built-in case (built in: {listing(fitting)})")


def is_case(source: object, *tables: str) -> bool:
    """Whether this is a whole case rather than one table. A workbook is one if it has a sheet for any of `tables`."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Mapping | CaseFolder)
    path = Path(source)
    if path.is_file():
        return path.suffix.lower() in WORKBOOK_SUFFIXES and any(
            header_key(name) in tables for name in sheet_names(path)
        )
    return path.is_dir() or str(source).strip().lower() in KINDS


def open_case(source: CaseSource | CaseFolder, *kinds: str) -> CaseFolder:
    if isinstance(source, CaseFolder):
        return source
    if isinstance(source, Mapping):
        tables = {header_key(name): [table] for name, table in source.items() if name != "case" and table is not None}
        return CaseFolder("in-memory case", tables, settings_of(source.get("case") or {}, "case"))
    path = locate(source, *kinds)
    if path.is_dir():
        is_builtin = path.parent == DATA or path != Path(source)
        return _open_files(path.name if is_builtin else str(path), sorted(path.iterdir()))
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        raise InputError(f"{path}: is one file; give the case's folder, or a workbook with a sheet a table")
    return _open_files(str(path), [], path)


def _open_files(name: str, paths: list[Path], workbook: Path | None = None) -> CaseFolder:
    tables: dict[str, list[Any]] = {}
    for path in paths:
        if path.name.lower() == "case.xlsx":
            workbook = path
        elif path.name.lower() == "case.toml" or (path.suffix.lower() in TABLE_SUFFIXES and path.name[0] not in ".~"):
            tables.setdefault(header_key(path.stem), []).append(path)
    if workbook:
        for sheet in sheet_names(workbook):
            tables.setdefault(header_key(sheet), []).append(Sheet(workbook, sheet))
    stored = CaseFolder(name, tables).optional("case")
    if isinstance(stored, Path) and stored.suffix.lower() != ".toml":
        raise InputError(f"{stored}: settings belong in case.toml, or in a workbook's 'case' sheet")
    return CaseFolder(name, tables, read_settings(stored) if isinstance(stored, Path | Sheet) else Settings())
